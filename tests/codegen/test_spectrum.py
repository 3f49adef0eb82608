"""Lyapunov exponents against closed forms, published values and LAPACK's QR."""

import numpy as np
import pytest
from models import bundled, kernels, qr_spectrum

from dynmaps import kaplan_yorke

LN2, LN3 = np.log(2), np.log(3)


def linear(dimension):
    """x -> A x for any matrix A, started at its fixed point."""
    axes = range(dimension)
    module = kernels(
        {f"x{i}": " + ".join(f"a{i}_{j}*x{j}" for j in axes) for i in axes},
        {f"a{i}_{j}": 0 for i in axes for j in axes},
        {f"x{i}": 0 for i in axes},
    )
    return lambda matrices, **options: (
        module.sweep(
            {f"a{i}_{j}": matrices[..., i, j] for i in axes for j in axes}, **options
        ).lyapunov
    )


def test_a_superstable_fixed_point():
    result = bundled("logistic").sweep({"r": 2}, {"x": 0.5})
    assert (result.lyapunov.tolist(), result.period, result.status) == ([-np.inf], 1, 0)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("x/2", {}, -LN2),
        ("1.001*x", {"transient": 0, "steps": 10}, np.log(1.001)),
        ("Mod(3*x, 1)", {}, LN3),
        ("1 - 2*abs(x)", {}, LN2),
    ],
)
def test_constant_slopes(text, options, expected):
    assert kernels({"x": text}).sweep(**options).lyapunov[0] == pytest.approx(expected, rel=1e-12)


def test_henon_has_sprotts_values():
    spectrum = bundled("henon").sweep(steps=2_000_000).lyapunov
    assert spectrum == pytest.approx([0.419, -1.623], abs=1e-3)
    assert spectrum.sum() == pytest.approx(np.log(0.3), rel=1e-12)
    assert kaplan_yorke(spectrum) == pytest.approx(1.258, abs=1e-3)


@pytest.mark.parametrize(
    "name", ["cannibalism", "celik_duman", "henon_3d", "holling_iv", "logistic", "ratio_dependent"]
)
def test_bundled_models_agree_with_qr(name):
    module = bundled(name)
    expected = qr_spectrum(module, transient=5000)
    assert module.sweep(transient=5000, retire=False).lyapunov == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("dimension", [4, 5, 12, pytest.param(64, marks=pytest.mark.slow)])
def test_a_chaotic_ring_agrees_with_qr(dimension):
    def local(i):
        return f"(1 - r*x{i % dimension}^2)"

    module = kernels(
        {
            f"x{i}": f"0.9*{local(i)} + 0.07*{local(i + 1)} + 0.03*{local(i - 1)}"
            for i in range(dimension)
        },
        {"r": 1.95},
        {f"x{i}": round(np.sin(i + 1) / 2, 3) for i in range(dimension)},
    )
    # The two frames start apart, and are slow to align where two exponents are close.
    options = {"transient": 8000 if dimension < 64 else 1500, "steps": 1500}
    found, expected = module.sweep(**options).lyapunov, qr_spectrum(module, **options)
    assert found[0] > 0.1
    assert found == pytest.approx(expected, abs=1e-9 if dimension < 64 else 5e-3)
    assert found.sum() == pytest.approx(expected.sum(), rel=1e-9)
    if dimension > 4:
        assert module.sweep(**options, exponents=2).lyapunov == pytest.approx(found[:2], abs=5e-3)


@pytest.mark.parametrize("dimension", [2, 3, 4, 6])
class TestLinearMaps:
    def similar(self, multipliers):
        """Random matrices with these real eigenvalues."""
        random, size = np.random.default_rng(0), len(multipliers)
        basis = np.linalg.qr(random.normal(size=(50, size, size)))[0]
        triangle = np.diag(multipliers) + 0.3 * np.triu(random.normal(size=(50, size, size)), 1)
        return basis @ triangle @ basis.mT

    def test_exponents_are_exact_once_the_frame_has_aligned(self, dimension):
        multipliers = 2.0 * (-0.6) ** np.arange(dimension)
        found = linear(dimension)(self.similar(multipliers), steps=10)
        assert found == pytest.approx(np.tile(np.log(abs(multipliers)), (50, 1)), abs=1e-9)

    def test_units_do_not_matter(self, dimension):
        multipliers = 0.9 * 0.7 ** np.arange(dimension)
        units = np.array([1e-6, 1e9, 1, 1e3, 1e-3, 1e6])[:dimension]
        found = linear(dimension)(self.similar(multipliers) * units[:, None] / units)
        assert found == pytest.approx(np.tile(np.log(multipliers), (50, 1)), abs=1e-6)

    @pytest.mark.parametrize("side", ["row", "column"])
    @pytest.mark.parametrize("transient", [0, 1000])
    def test_a_zero_derivative_gives_minus_infinity_and_spoils_nothing(
        self, dimension, side, transient
    ):
        for place in range(dimension):
            matrices = np.random.default_rng(place).uniform(0.1, 1, (20, dimension, dimension))
            (matrices if side == "row" else matrices.mT)[:, place] = 0
            found = linear(dimension)(matrices, transient=transient)
            moduli = np.sort(abs(np.linalg.eigvals(matrices)))[:, :0:-1]
            assert (found[:, -1] == -np.inf).all()
            assert found[:, :-1] == pytest.approx(np.log(moduli), abs=3e-3)

    def test_a_zero_jacobian(self, dimension):
        assert (linear(dimension)(np.zeros((dimension, dimension))) == -np.inf).all()

    def test_strong_contraction_is_not_taken_for_zero(self, dimension):
        multipliers = np.append(0.9 ** np.arange(dimension - 1), 1e-100)
        found = linear(dimension)(np.diag(multipliers) + 0.3 * np.eye(dimension, k=1))
        assert found == pytest.approx(np.log(multipliers), abs=1e-6)


@pytest.mark.parametrize("dimension", [2, 3, 5])
def test_one_zero_in_the_leading_direction(dimension):
    others = {f"y{k}": f"y{k}/{k}" for k in range(2, dimension + 1)}
    equations = {"x": "Piecewise((0, n == once), (0.9*x, True))"} | others
    module = kernels(equations, {"once": 0}, time="n")
    rest = -np.log(np.arange(2, dimension + 1))
    during, late = module.sweep({"once": [1001, 4000]}).lyapunov
    if dimension != 3:
        assert module.sweep({"once": 4000}, exponents=1).lyapunov == pytest.approx(rest[:1])
    assert during == pytest.approx([*rest, -np.inf], abs=1e-9)
    assert late == pytest.approx([*rest, -np.inf], abs=1e-9)
    for in_transient in module.sweep({"once": [5, 500]}).lyapunov:
        assert in_transient == pytest.approx([np.log(0.9), *rest], abs=1e-3)


def test_an_orbit_on_an_axis_stays_there_and_feels_the_direction_across():
    result = bundled("lotka_volterra").sweep({"a": 1.5, "b": 1, "c": 2}, {"y": 0}, keep=5)
    assert (result.samples[:, 1] == 0).all()
    assert result.lyapunov == pytest.approx([2 * 1.5 - 1, np.log(0.5)])


def test_an_orbit_on_the_diagonal_of_a_symmetric_map_stays_there():
    module = kernels(
        {
            "x": "r*x*(1 - x) + c*r*y*(1 - y) - c*r*x*(1 - x)",
            "y": "r*y*(1 - y) + c*r*x*(1 - x) - c*r*y*(1 - y)",
        },
        {"r": 3.9, "c": 0.05},
    )
    result = module.sweep(keep=100)
    assert (result.samples[:, 0] == result.samples[:, 1]).all()
    assert result.lyapunov[0] > 0.4
    assert result.lyapunov[1] - result.lyapunov[0] == pytest.approx(np.log(1 - 2 * 0.05))


def test_an_infinite_derivative_gives_no_exponent():
    result = kernels({"x": "sqrt(x)"}).sweep(initial={"x": [0.0, 4.0]})
    assert result.status.tolist() == [0, 0]
    assert result.lyapunov[:, 0] == pytest.approx([np.nan, -LN2], nan_ok=True)


def test_a_dense_community_agrees_with_qr():
    axes, random = range(8), np.random.default_rng(1)
    rivals = [" + ".join(f"{random.uniform(0, 0.02):.4f}*x{j}" for j in axes) for _ in axes]
    module = kernels(
        {f"x{i}": f"x{i}*exp(r*(1 - x{i}) - ({rivals[i]})/(1 + s))" for i in axes},
        {"r": 2.9, "s": 0.5},
    )
    expected = qr_spectrum(module)
    assert module.sweep().lyapunov == pytest.approx(expected, abs=2e-3)
    assert module.sweep().lyapunov.sum() == pytest.approx(expected.sum(), rel=1e-9)


def beetles(patches):
    """Flour beetles, whose pupae survive with a chance of exp(-c*A)."""
    equations, initial = {}, {}
    for k in range(patches):
        equations[f"L{k}"] = f"6.598*A{k}*exp(-0.01209*L{k} - 0.01155*A{k})"
        equations[f"P{k}"] = f"0.7945*L{k}"
        equations[f"A{k}"] = f"P{k}*exp(-c*A{k}) + 0.04*A{k}"
        initial |= {f"L{k}": 250, f"P{k}": 5, f"A{k}": 100}
    return equations, initial


@pytest.mark.parametrize("padding", [0, 2])
def test_a_tiny_derivative_is_not_zero(padding):
    equations, initial = beetles(1)
    module = kernels(equations | {f"z{k}": f"z{k}/2" for k in range(padding)}, {"c": 1}, initial)
    for c in (0.2, 0.36, 0.385, 0.45, 0.9, 3):
        larvae, _, adults = module.orbit({"c": c}, transient=1000, steps=4999).T[:3]
        # By hand, |det J| is 0.7945 exp(-c A) times the derivative of the larvae by the adults.
        births = 6.598 * np.exp(-0.01209 * larvae - 0.01155 * adults) * (1 - 0.01155 * adults)
        volume = np.mean(np.log(0.7945 * abs(births)) - c * adults) - padding * LN2
        spectra = [module.sweep({"c": c}, retire=retire).lyapunov for retire in (False, True)]
        assert spectra[0].sum() == pytest.approx(volume, abs=1e-4)
        assert spectra[1] == pytest.approx(spectra[0], rel=1e-3, abs=5e-3)


def test_exponents_that_cannot_be_told_apart_are_nan():
    equations, initial = beetles(2)
    spectrum = kernels(equations, {"c": 0.9}, initial).sweep().lyapunov
    equations, initial = beetles(1)
    single = kernels(equations, {"c": 1}, initial).sweep({"c": 0.9}).lyapunov
    assert spectrum == pytest.approx(
        [*np.repeat(single[:2], 2), np.nan, np.nan], abs=2e-3, nan_ok=True
    )


@pytest.mark.parametrize("slope", [1e-120, 1e120])
def test_slopes_that_would_overflow_within_a_leg(slope):
    line = kernels({"x": "a*x"}, {"a": 1}, {"x": 0}).sweep({"a": [slope, 2]}, retire=False)
    assert line.lyapunov[:, 0] == pytest.approx(np.log([slope, 2]), rel=1e-12)
    matrices = np.array([[[slope, 1], [0, 0.5]], [[2, 1], [0, 0.5]]])
    expected = np.sort(np.log([[slope, 0.5], [2, 0.5]]))[:, ::-1]
    assert linear(2)(matrices, retire=False) == pytest.approx(expected, rel=1e-12)
