"""The sweep that every implementation runs, and how two of them are timed and compared."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import dynmaps

VALUES, TRANSIENT, STEPS = 4096, 1000, 5000
RANGES = {
    "lotka_volterra": ("c", 1.5, 3.0),
    "holling_iv": ("c", 0.1, 3.2),
    "celik_duman": ("r", 2.1, 3.5),
    # No orbit settles here.
    "beddington": ("a", 3.25, 3.75),
    "arctangent": ("a", 1.0, 6.0),
    "tangent": ("a", 0.5, 1.4),
    "ikeda": ("u", 0.5, 0.9),
    "hassell_delayed": ("r", 5.0, 80.0),
    "henon_3d": ("a", 0.5, 1.76),
    **{f"ring_{size}": ("a", 1.9, 1.99) for size in (5, 8, 32)},
}
_OTHER_MAPS = {
    "arctangent": {
        "map": {"x": "0.7*x - a*atan(4*x) + y + 0.3", "y": "0.2*x"},
        "parameters": {"a": 3},
        "initial": {"x": 0.1, "y": 0.1},
    },
    "tangent": {
        "map": {"x": "1 - a*x*tan(0.7*x) + y", "y": "0.3*x"},
        "parameters": {"a": 1},
        "initial": {"x": 0.1, "y": 0.1},
    },
    "ikeda": {
        "map": {"x": "1 + u*(x*cos(t) - y*sin(t))", "y": "u*(x*sin(t) + y*cos(t))"},
        "define": {"t": "0.4 - 6/(1 + x^2 + y^2)"},
        "parameters": {"u": 0.9},
        "initial": {"x": 0.1, "y": 0.1},
    },
    "hassell_delayed": {
        "map": {"x": "r*x/(1 + x + a*y)^b", "y": "x"},
        "parameters": {"r": 50, "a": 0.1, "b": 6.5},
        "initial": {"x": 0.3, "y": 0.3},
    },
}

# Each side runs in turn for this long, this many times. Taking turns spreads the machine's changes
# of speed over both, and a turn this long lets a scheduler settle.
_ROUNDS = 7
_TURN_SECONDS = 0.6


@dataclass(frozen=True)
class Row:
    """One line of the report. `met` is None where nothing could be measured."""

    what: str
    measured: str
    target: str
    met: bool | None
    detail: str = ""


def load(model: str) -> dynmaps.Model:
    if model in _OTHER_MAPS:
        return dynmaps.Model.from_equations(**_OTHER_MAPS[model])
    if not model.startswith("ring_"):
        return dynmaps.load(model)
    size = int(model.removeprefix("ring_"))
    local = [f"(1 - a*x{i % size}^2)" for i in range(size + 1)]
    return dynmaps.Model.from_equations(
        {
            f"x{i}": f"0.9*{local[i]} + 0.05*({local[(i - 1) % size]} + {local[i + 1]})"
            for i in range(size)
        },
        parameters={"a": 1.9},
        initial={f"x{i}": round(np.sin(i + 1) / 2, 3) for i in range(size)},
    )


def values(model: str) -> np.ndarray:
    return np.linspace(*RANGES[model][1:], VALUES)


def ours(model: str, grid: np.ndarray, **options) -> Callable[[], np.ndarray]:
    """Return the sweep through the public interface, with status, period and labels."""
    loaded, vary = load(model), {RANGES[model][0]: grid}
    settings = {"transient": TRANSIENT, "steps": STEPS, "keep": 0} | options
    return lambda: loaded.sweep(vary, **settings)["lyapunov"].values


def race(*runs: Callable[[], object], rounds: int = _ROUNDS) -> list[float]:
    """Return the seconds for each: its best time, since other work can only add to it.

    Each must have run before, so that nothing is left to compile.
    """
    turns = [[_best(run) for run in runs] for _ in range(rounds)]
    return [min(times) for times in zip(*turns, strict=True)]


def ratio_row(
    what: str,
    mine: float,
    theirs: float,
    target: float | None,
    orbits: int = VALUES,
    steps: int = TRANSIENT + STEPS,
) -> Row:
    """Report two times as a ratio, and as the wall time for one step of one orbit."""
    ratio, scale = theirs / mine, 1e9 / (orbits * steps)
    detail = f"{mine * scale:.2f} against {theirs * scale:.2f} ns a step"
    wanted, met = (f">= {target}x", ratio >= target) if target else ("", None)
    return Row(what, f"{ratio:.{1 if ratio > 5 else 2}f}x", wanted, met, detail)


def check_agreement(name: str, expected: np.ndarray, found: np.ndarray, steps: int = STEPS) -> None:
    """Stop unless two sweeps computed the same spectra.

    Chaotic orbits part company through rounding, so theirs agree only as averages do, and a few
    reach another attractor.
    """
    # A superstable orbit has -inf, or whatever rounding leaves of it.
    expected, found = np.maximum(expected, -10), np.maximum(found, -10)
    error = abs(expected - np.sort(found, axis=1)[:, ::-1]).max(axis=1)
    finite, regular = np.isfinite(expected[:, 0]), expected[:, 0] < -0.01
    for errors, allowed in ((error[finite], 3 / steps**0.5), (error[regular], 10 / steps)):
        if len(errors) > 0.1 * len(error) and not (errors < allowed).mean() >= 0.9:
            raise SystemExit(f"{name} disagrees with dynmaps: errors up to {np.nanmax(error):.3g}")


def _best(run: Callable[[], object]) -> float:
    times: list[float] = []
    while sum(times) < _TURN_SECONDS:
        start = time.perf_counter()
        run()
        times.append(time.perf_counter() - start)
    return min(times)
