"""Results as tables for a terminal."""

from collections.abc import Iterable, Sequence

import numpy as np
import xarray as xr

from dynmaps.numerics.behaviour import regimes
from dynmaps.numerics.orbit import Orbit


def orbit_table(orbit: Orbit) -> str:
    """Return what was measured on an orbit."""
    rows = [("status", orbit.status)]
    if orbit.status == "ok":
        rows += [
            ("behaviour", orbit.behaviour),
            ("period", str(orbit.period or "none found up to 64")),
            ("final state", ", ".join(f"{k} = {v:.10g}" for k, v in orbit.final.items())),
        ]
    if not np.isnan(orbit.lyapunov[0]):
        rows += [
            ("Lyapunov exponents", ", ".join(f"{value:.6g}" for value in orbit.lyapunov)),
            ("Kaplan-Yorke dimension", f"{orbit.dimension:.4g}"),
        ]
    return _aligned(rows)


def sweep_table(sweep: xr.Dataset) -> str:
    """Return how many points show each behaviour, and between which values they lie."""
    if "direction" in sweep.dims:
        return "\n\n".join(
            f"going {direction}\n{sweep_table(sweep.sel(direction=direction))}"
            for direction in sweep["direction"].values
        )
    found = regimes(sweep)
    heading = ("behaviour", "points", *(f"{name} within" for name in found[0].spans))
    rows = [
        (
            each.behaviour,
            f"{each.count:,}",
            *(f"{a:.6g} to {b:.6g}" for a, b in each.spans.values()),
        )
        for each in found
    ]
    return _aligned([heading, *rows])


def _aligned(rows: Iterable[Sequence[str]]) -> str:
    rows = list(rows)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
