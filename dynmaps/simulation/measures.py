"""The measures of `--measure` in a result, and the doubts about them.

The kernels take them: see `measures.py.j2` and `series.py.j2`.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from dynmaps.request.measures import AVERAGES, MEASURES, Wanted

Floats = NDArray[np.float64]

# The entropy wants this many steps for each pattern.
_PER_PATTERN = 5
# K is nearer to 1 than to 0 above this.
_HALF = 0.5


def unpacked(table: Floats, wanted: Wanted) -> dict[str, Floats]:
    """Name the columns that the kernels return."""
    parts = [*np.split(table[..., :-3], len(AVERAGES), axis=-1)]
    parts += [table[..., k] for k in (-3, -2, -1)]
    return {k: v.copy() for k, v in zip(MEASURES, parts, strict=True) if k in wanted.names}


def taken(results: xr.Dataset) -> list[str]:
    """Return the measures that a result holds."""
    return [name for name in MEASURES if name in results.data_vars]


def by_name(results: xr.Dataset) -> dict[str, Any]:
    """Return them as in the JSON, with an average as a mapping from each quantity."""
    found: dict[str, Any] = {}
    for name in taken(results):
        values = results[name].values
        if name in AVERAGES:
            pairs = zip(
                results["quantity"].values.tolist(), np.moveaxis(values, -1, 0), strict=True
            )
            found[name] = {k: v if v.ndim else float(v) for k, v in pairs}
        else:
            found[name] = values if values.ndim else float(values)
    return found


def columns(results: xr.Dataset) -> Iterator[tuple[str, str, Floats]]:
    """Yield each measure's name, its quantity if it has one, and its values."""
    for name, values in by_name(results).items():
        for quantity, each in values.items() if name in AVERAGES else [("", values)]:
            yield name, quantity, each


def measure_name(name: str, attributes: Mapping[Any, Any], quantity: str = "") -> str:
    """Name a measure for people."""
    if name in AVERAGES:
        return f"{name} of {quantity}"
    if name == "entropy":
        return f"entropy of {attributes['observed']}, order {attributes['entropy_order']}"
    return "SALI" if name == "sali" else f"0-1 test of {attributes['observed']}"


def doubts(results: xr.Dataset, chaotic: NDArray[np.bool_]) -> dict[str, NDArray[np.bool_]]:
    """Return where each doubt applies."""
    names, found = taken(results), {}
    fine, steps = results["status"].values == 0, results.attrs["steps"]
    if averages := [name for name in names if name in AVERAGES]:
        for i, quantity in enumerate(results["quantity"].values.tolist()):
            text = f"no averages of {quantity} (a value is not finite, or the orbit underflows)"
            found[text] = fine & np.isnan(results[averages[0]].values[..., i])
    if "zero_one" in names and results.sizes["exponent"]:
        text = (
            f"the 0-1 test and the exponent disagree (take more steps, or observe another variable "
            f"than {results.attrs['observed']})"
        )
        found[text] = fine & ((results["zero_one"].values > _HALF) != chaotic)
    if "entropy" in names:
        needed = _PER_PATTERN * math.factorial(results.attrs["entropy_order"])
        text = f"the entropy may be too low (its order wants at least {needed:,} steps)"
        found[text] = fine & (results["period"].values == 0) & (steps < needed)
    if "sali" in names:
        text = "no SALI (a Jacobian along the orbit is singular or not finite)"
        found[text] = fine & np.isnan(results["sali"].values)
        if results.sizes["exponent"] > 1:
            text = "a small SALI is no sign of chaos here (the orbit is on an attractor)"
            shrinking = results["lyapunov"].values[..., :2].sum(axis=-1) * steps < math.log(1e-8)
            found[text] = fine & ~chaotic & shrinking & (results["sali"].values < 1e-8)
    return found
