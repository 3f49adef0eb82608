"""Populations that crash, or die out towards a point where their ratio is undefined."""

import numpy as np
import pytest
from models import model

import dynmaps
from dynmaps.simulation.behaviour import behaviours

# Both decay, and y/(x + y) tends to 0, so the exponents tend to -d and -0.3.
EQUATIONS = {"x": "x*exp(-d - y/(x + y)/9)", "y": "y*exp(-0.3 - x)", "z": "3.2*z*(1 - z)"}


@pytest.fixture(scope="module")
def dying():
    return model(EQUATIONS, {"d": 0.1})


@pytest.mark.parametrize("steps", [3000, 10_001, 100_000])
def test_more_steps_do_not_make_it_undefined(dying, steps):
    orbit = dying.orbit(steps=steps)
    z = 0.3
    for _ in range(steps):
        z = 3.2 * z * (1 - z)
    assert (orbit.status, orbit.period) == ("ok", 2)
    assert orbit.final == pytest.approx({"x": 0, "y": 0, "z": z})
    assert orbit.lyapunov[0] == pytest.approx(-0.1, abs=2e-3)
    assert orbit.states[1, 0] == pytest.approx(0.3 * np.exp(-0.1 - 0.5 / 9))


def test_a_variable_that_jitters_as_its_terms_underflow_has_settled():
    equations = {
        "x": "0.1676*x - 0.607667*tanh(x) - 0.7203*tanh(y)",
        "y": "0.1676*y + 0.7203*tanh(x) - 0.9612*tanh(y)",
    }
    orbit = model(equations, initial={"x": 0.572, "y": 0.317}).orbit(transient=1200, steps=24000)
    assert orbit.behaviour == "fixed point"


def test_a_sweep_agrees_and_a_true_division_by_zero_stays(dying):
    sweep = dying.sweep({"d": [0.05, 0.2], "y": [0.3, 0]}, initial={"x": 0}, steps=20_000, keep=2)
    assert sweep.status.values.tolist() == [[0, 2], [0, 2]]
    assert sweep.lyapunov.values[:, 0, 0] == pytest.approx([-0.05 - 1 / 9, -0.3], abs=2e-3)


@pytest.mark.long
def test_so_do_the_basins(dying):
    (found,) = dying.basins(["x=0.1:1:5", "y=0.1:1:5"]).attractors
    assert (found.period, found.share, found.attracting) == (2, 1, True)


def test_chaos_in_bursts_is_not_called_regular():
    """A Ricker population that crashes to 1e-180 again and again."""
    sweep = model({"x": "x*exp(r*(1 - x))"}, {"r": 7}).sweep("r=6.5:7.2:200", steps=2400)
    growing = sweep.lyapunov.values[:, 0] > 0.05
    names = {name.split()[0] for name in np.array(behaviours(sweep))[growing]}
    assert "chaotic," in names and "quasi-periodic," not in names


@pytest.mark.parametrize("steps", [600, 1000, 2400, 5000, 24_000])
def test_a_product_that_underflows_revives_no_species(steps):
    """With no least exponent, both fall steadily: to 1e-2119 and 1e-515 by step 3600."""
    infection = "b*S*I/(S + I)"
    epidemic = dynmaps.Model.from_equations(
        {"S": f"S + h*(S*(1 - S) - {infection})", "I": f"I + h*({infection} - 0.8275*I)"},
        parameters={"b": 3.188, "h": 0.3392},
        initial={"S": 0.321, "I": 0.398},
    )
    found = epidemic.orbit(transient=1200, steps=steps)
    assert "chaotic" not in found.behaviour
    if steps >= 2400:
        assert (found.period, found.final) == (1, {"S": 0, "I": 0})
