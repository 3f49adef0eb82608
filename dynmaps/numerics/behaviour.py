"""What status, period and exponents together say about an orbit."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from dynmaps.numerics.kaplan_yorke import kaplan_yorke

# On an invariant curve the first exponent is 0, but its average over N steps is off by the log
# of a ratio of speeds along the curve, over N. _SPREAD bounds that log, and _COARSEST keeps a
# short run from calling every exponent 0.
_SPREAD = 5.0
_COARSEST = 5e-3

_CAUSES = {
    "no exponents": "a derivative along the orbit is infinite or undefined",
    "stuck on an unstable cycle": "it began there or was rounded onto it, as by an underflow to 0",
    "diverged": "a value overflowed",
    "undefined": "a division by 0, or a function outside its domain",
}
_OTHERS = (
    "not yet settled, or period above 64",
    "quasi-periodic, or settling slowly",
    "chaotic, or still growing",
    *_CAUSES,
)
_FIRST_OTHER = 100


@dataclass(frozen=True)
class Regime:
    """The points of a sweep that behave alike, and the span of each axis that holds them."""

    behaviour: str
    count: int
    spans: dict[str, tuple[float, float]]


def dimension(lyapunov: NDArray[np.float64], period: ArrayLike, steps: int) -> NDArray[np.float64]:
    """Return the Kaplan-Yorke dimension, which is 1 on an invariant curve.

    The formula jumps from 1 to 0 as the first exponent falls below 0. So, on an orbit with no
    period, a negative first exponent that this many steps cannot tell from 0 counts as 0.
    """
    first = lyapunov[..., 0]
    neutral = (np.asarray(period) == 0) & (first < 0) & (first > -_resolution(steps))
    return np.where(neutral, 1.0, kaplan_yorke(lyapunov))


def describe(status: int, period: int, first: float, steps: int) -> str:
    """Name the behaviour of one orbit."""
    return _name(int(_classify(*map(np.asarray, (status, period, first)), steps=steps)))


def faults(results: xr.Dataset) -> dict[str, NDArray[np.bool_]]:
    """Return where each kind of orbit is whose numbers describe no attractor, if there are any."""
    codes = _codes(results)
    found = {name: codes == _FIRST_OTHER + _OTHERS.index(name) for name in _CAUSES}
    return {name: where for name, where in found.items() if where.any()}


def sweep_notes(results: xr.Dataset) -> list[str]:
    """Say how many orbits of a sweep have each fault, and why."""
    return [
        f"{where.sum():,} of {where.size:,} orbits: {explain(name)}"
        for name, where in faults(results).items()
    ]


def explain(behaviour: str, when: str = "") -> str | None:
    """Give a behaviour with its cause, if it is a fault."""
    return f"{behaviour}{when} ({_CAUSES[behaviour]})" if behaviour in _CAUSES else None


def regimes(sweep: xr.Dataset) -> list[Regime]:
    """Group the points of a sweep by behaviour."""
    codes = _codes(sweep)
    found = []
    for code in np.unique(codes):
        members = codes == code
        spans = {}
        for axis, name in enumerate(sweep["status"].dims):
            if name != "direction":
                others = tuple(i for i in range(codes.ndim) if i != axis)
                values = sweep[name].values[members.any(axis=others)]
                spans[str(name)] = (float(values.min()), float(values.max()))
        found.append(Regime(_name(int(code)), int(members.sum()), spans))
    return found


def _codes(results: xr.Dataset) -> NDArray[np.int64]:
    status, period, lyapunov = (results[name].values for name in ("status", "period", "lyapunov"))
    return _classify(status, period, lyapunov[..., 0], steps=results.attrs["steps"])


def _classify(
    status: NDArray[np.int8], period: NDArray[np.int32], first: NDArray[np.float64], *, steps: int
) -> NDArray[np.int64]:
    """Return the period, or _FIRST_OTHER plus a position in _OTHERS."""
    zero = _resolution(steps)
    # The later a condition stands in _OTHERS, the sooner it is tested.
    repelled = (period > 0) & (first > zero)
    conditions = [status == 2, status == 1, repelled, np.isnan(first), first > zero, first > -zero]
    kind = np.select(conditions, range(len(conditions), 0, -1))
    return np.where((period > 0) & (first <= zero), period, _FIRST_OTHER + kind)


def _name(code: int) -> str:
    if code >= _FIRST_OTHER:
        return _OTHERS[code - _FIRST_OTHER]
    return "fixed point" if code == 1 else f"period {code}"


def _resolution(steps: int) -> float:
    return min(_SPREAD / steps, _COARSEST)
