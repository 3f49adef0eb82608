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

_APERIODIC = (
    "not yet settled, or period above 64",
    "quasi-periodic, or settling slowly",
    "chaotic, or still growing",
    "no period, and no exponents",
    "diverged",
    "undefined",
)
_FIRST_APERIODIC = 100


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


def regimes(sweep: xr.Dataset) -> list[Regime]:
    """Group the points of a sweep by behaviour."""
    status, first = sweep["status"], sweep["lyapunov"].values[..., 0]
    codes = _classify(status.values, sweep["period"].values, first, steps=sweep.attrs["steps"])
    found = []
    for code in np.unique(codes):
        members = codes == code
        spans = {}
        for axis, name in enumerate(status.dims):
            if name != "direction":
                others = tuple(i for i in range(codes.ndim) if i != axis)
                values = sweep[name].values[members.any(axis=others)]
                spans[str(name)] = (float(values.min()), float(values.max()))
        found.append(Regime(_name(int(code)), int(members.sum()), spans))
    return found


def _classify(
    status: NDArray[np.int8], period: NDArray[np.int32], first: NDArray[np.float64], *, steps: int
) -> NDArray[np.int64]:
    """Return the period, or _FIRST_APERIODIC plus a position in _APERIODIC."""
    zero = _resolution(steps)
    kind = np.select(
        [status == 1, status == 2, np.isnan(first), first > zero, first > -zero], [4, 5, 3, 2, 1]
    )
    return np.where(period > 0, period, _FIRST_APERIODIC + kind)


def _name(code: int) -> str:
    if code >= _FIRST_APERIODIC:
        return _APERIODIC[code - _FIRST_APERIODIC]
    return "fixed point" if code == 1 else f"period {code}"


def _resolution(steps: int) -> float:
    return min(_SPREAD / steps, _COARSEST)
