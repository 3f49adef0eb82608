"""What status, period and exponents together say about an orbit."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from dynmaps.numerics.kaplan_yorke import kaplan_yorke

# On an invariant curve the first exponent is 0, but its average over N steps is off by the log
# of a ratio of speeds along the curve, over N. SPREAD bounds that log, and _COARSEST keeps a
# short run from calling every exponent 0.
SPREAD = 5.0
_COARSEST = 5e-3

# The steps over which the stability of a cycle is measured, and those before them.
_CYCLE_STEPS = 1024
_ALIGNING_STEPS = 32

CAUSES = {
    "no exponents": "a derivative along the orbit is infinite or undefined",
    "stuck on an unstable cycle": "it began there or was rounded onto it, as by an underflow to 0",
    "diverged": "a value overflowed",
    "undefined": "a division by 0, or a function outside its domain",
}
_OTHERS = (
    "not yet settled, or period above 64",
    "quasi-periodic, or settling slowly",
    "chaotic, or still growing",
    *CAUSES,
)
_FIRST_OTHER = 100

Measures = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Regime:
    """The points of a sweep that behave alike, and the span of each axis that holds them."""

    behaviour: str
    count: int
    spans: dict[str, tuple[float, float]]


def measure(
    kernels: ModuleType,
    parameters: Mapping[str, Any],
    initial: Mapping[str, Any],
    *,
    forced: bool,
    transient: int,
    steps: int,
    keep: int,
    threads: int | None = None,
    progress: Callable[[float], None] | None = None,
) -> Measures:
    """Run the kernels' sweep, and add each orbit's `dimension` and whether it is `repelling`."""
    settings = {"transient": transient, "steps": steps, "keep": max(keep, 1), "threads": threads}
    result = kernels.sweep(parameters, initial, **settings, progress=progress)
    first, zero = result.lyapunov[..., 0], resolution(steps)
    # A cycle with a positive exponent may be unstable, or may follow a long chaotic transient.
    # Going on from the end of the orbit tells which.
    suspect = np.asarray((result.period > 0) & (first > zero))
    repelling = np.zeros(suspect.shape, bool)
    if suspect.any():
        parameters, initial = (
            {name: np.broadcast_to(value, suspect.shape)[suspect] for name, value in given.items()}
            for given in (parameters, initial)
        )
        # The step index cannot be set, so a forced orbit is repeated from its start.
        lead = transient + steps if forced else _ALIGNING_STEPS
        if not forced:
            initial = dict(zip(kernels.STATE, result.samples[..., -1, :][suspect].T, strict=True))
        later = kernels.sweep(
            parameters, initial, transient=lead, steps=_CYCLE_STEPS, threads=threads
        )
        repelling[suspect] = ~(later.lyapunov[:, 0] <= resolution(_CYCLE_STEPS))
    # The formula jumps from 1 to 0 as the first exponent falls below 0, which on an invariant
    # curve it does by chance.
    neutral = (result.period == 0) & (first < 0) & (first > -zero)
    dimension = np.where(neutral, 1.0, kaplan_yorke(result.lyapunov))
    added = {
        "samples": result.samples[..., :keep, :],
        "dimension": dimension,
        "repelling": repelling,
    }
    return result._asdict() | added


def describe(results: xr.Dataset) -> str:
    """Name the behaviour of a single orbit."""
    return _name(int(_codes(results)))


def behaviours(sweep: xr.Dataset) -> list[str]:
    """Name the behaviour at each point of a line."""
    return [_name(code) for code in _codes(sweep).tolist()]


def faults(results: xr.Dataset) -> dict[str, NDArray[np.bool_]]:
    """Return where each kind of orbit is whose numbers describe no attractor, if there are any."""
    codes = _codes(results)
    found = {name: codes == _FIRST_OTHER + _OTHERS.index(name) for name in CAUSES}
    return {name: where for name, where in found.items() if where.any()}


def notes(results: xr.Dataset, when: str = "") -> list[str]:
    """Say what was not found or should be doubted, and why. `when` dates a single failure."""
    lyapunov, period = results["lyapunov"].values, results["period"].values
    chaotic = lyapunov[..., 0] > resolution(results.attrs["steps"])
    doubts = {f"{name}{when} ({CAUSES[name]})": where for name, where in faults(results).items()}
    doubts["settled late (the exponents include the way there; raise the transient)"] = (
        (period > 0) & chaotic & ~results["repelling"].values
    )
    doubts["the last exponents are missing (several directions shrink too fast to tell apart)"] = (
        np.isnan(lyapunov[..., -1]) & ~np.isnan(lyapunov[..., 0])
    )
    return [
        f"{where.sum():,} of {where.size:,} orbits: {text}" if where.ndim else text
        for text, where in doubts.items()
        if where.any()
    ]


def regimes(sweep: xr.Dataset) -> list[Regime]:
    """Group the points of a sweep by behaviour."""
    codes = _codes(sweep)
    found = []
    for code in np.unique(codes):
        members = codes == code
        spans = {}
        for axis, name in enumerate(sweep["status"].dims):
            others = tuple(i for i in range(codes.ndim) if i != axis)
            values = sweep[name].values[members.any(axis=others)]
            spans[str(name)] = (float(values.min()), float(values.max()))
        found.append(Regime(_name(int(code)), int(members.sum()), spans))
    return found


def _codes(results: xr.Dataset) -> NDArray[np.int64]:
    """Return the period, or _FIRST_OTHER plus a position in _OTHERS."""
    status, period, repelling = (results[key].values for key in ("status", "period", "repelling"))
    first, zero = results["lyapunov"].values[..., 0], resolution(results.attrs["steps"])
    # The later a case stands in _OTHERS, the sooner it is tested.
    cases = [status == 2, status == 1, repelling, np.isnan(first), first > zero, first > -zero]
    other = _FIRST_OTHER + np.select(cases, range(len(cases), 0, -1))
    return np.where((period > 0) & ~repelling & ~np.isnan(first), period, other)


def _name(code: int) -> str:
    if code >= _FIRST_OTHER:
        return _OTHERS[code - _FIRST_OTHER]
    return "fixed point" if code == 1 else f"period {code}"


def resolution(steps: int) -> float:
    """Return the size below which an exponent over this many steps counts as 0."""
    return min(SPREAD / steps, _COARSEST)
