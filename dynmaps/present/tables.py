"""Results as tables for a terminal."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import xarray as xr

from dynmaps.numerics.behaviour import regimes
from dynmaps.numerics.equilibria import Analysis, Bifurcation
from dynmaps.numerics.orbit import Orbit

# For a map, and for a flow.
_WORDS = {False: ("Fixed points", "multipliers"), True: ("Equilibria", "eigenvalues")}


def kind_name(kind: str) -> str:
    """Write a kind of bifurcation as it stands in a sentence."""
    return kind.title() if kind in ("neimark-sacker", "hopf") else kind


def orbit_table(orbit: Orbit) -> str:
    """Return what was measured on an orbit."""
    rows = [("status", orbit.status)]
    if orbit.status == "ok":
        rows += [
            ("behaviour", orbit.behaviour),
            ("period", str(orbit.period or "none found up to 64"))
            if orbit.times is None
            else ("time", f"{orbit.times[0]:g} to {orbit.times[-1]:g}"),
            ("final state", state_text(orbit.final)),
        ]
    if not np.isnan(orbit.lyapunov[0]):
        rows += [
            ("Lyapunov exponents", ", ".join(f"{value:.6g}" for value in orbit.lyapunov)),
            ("Kaplan-Yorke dimension", f"{orbit.dimension:.4g}"),
        ]
    return aligned(rows)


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
    return aligned([heading, *rows])


def analysis_table(analysis: Analysis) -> str:
    """Return the fixed points, then the bifurcations or the share of each region."""
    rows = [
        (
            str(number),
            state_text(point.state),
            point.type or "unknown",
            "yes" if point.feasible else "no",
            multipliers_text(point.multipliers),
        )
        for number, point in enumerate(analysis.fixed_points, start=1)
    ]
    points, spectrum = _WORDS[analysis.continuous]
    parts = [f"{points} ({'proved complete' if analysis.complete else 'searched for'})"]
    parts.append(
        aligned([("", "state", "type", "feasible", spectrum), *rows])
        if rows
        else "none that is isolated"
    )
    for each in analysis.continua:
        shape = (
            ", ".join(f"{k} = {v}" for k, v in each.formulas.items())
            if each.formulas
            else f"through {state_text(each.state or {})}"
        )
        parts.append(f"A continuum of dimension {each.dimension}: {shape}")
    if len(analysis.vary) == 1:
        ((name, (low, high)),) = analysis.vary.items()
        parts += ["", f"Bifurcations for {name} from {low:g} to {high:g}"]
        parts += [_bifurcation(each, spectrum) for each in analysis.bifurcations] or ["none found"]
        if hidden := len(analysis.infeasible_bifurcations):
            parts.append(f"and {hidden} more where the assumptions fail, which the JSON lists")
    if (regions := analysis.regions) is not None:
        parts += ["", f"Regions of fixed point {regions.attrs['point']}"]
        planes = {"flow": regions, **analysis.schemes}
        shares = [
            (name, *(f"{(each.values == k).mean():.1%}" for each in planes.values()))
            for k, name in enumerate(regions.attrs["meanings"])
            if any((each.values == k).any() for each in planes.values())
        ]
        if analysis.schemes:
            same = (f"{(each == regions).values.mean():.1%}" for each in planes.values())
            shares = [("", *planes), *shares, ("as in the flow", *same)]
        parts.append(aligned(shares))
    return "\n".join(parts)


def _bifurcation(each: Bifurcation, spectrum: str) -> str:
    verdict = ", ".join(filter(None, (each.criticality, "confirmed" if each.confirmed else None)))
    numbers = {
        "frequency": each.frequency,
        "speed": each.speed,
        "coefficient": each.coefficient,
        "planar": each.planar_coefficient,
    }
    lines = [
        f"{each.kind} at {each.parameter} = {each.value:.12g}"
        + (f" ({verdict})" if verdict else ""),
        each.summary,
        f"{state_text(each.state)}; {spectrum} {multipliers_text(each.multipliers)}",
        ", ".join(f"{name} {value:.9g}" for name, value in numbers.items() if value is not None),
    ]
    return "\n    ".join(filter(None, lines))


def state_text(state: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:.10g}" for name, value in state.items())


def multipliers_text(values: Sequence[complex]) -> str:
    return ", ".join(
        f"{z.real:.6g} ± {z.imag:.6g}i" if z.imag > 0 else f"{z.real:.6g}"
        for z in values
        if not z.imag < 0
    )


def aligned(rows: Iterable[Sequence[str]]) -> str:
    rows = list(rows)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
