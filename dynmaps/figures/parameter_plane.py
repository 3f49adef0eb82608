"""A two-parameter sweep: planes of the period, the first exponent and the dimension."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, Normalize, TwoSlopeNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from numpy.typing import NDArray

from dynmaps.figures import style
from dynmaps.figures.bifurcation_diagram import axis_label
from dynmaps.figures.cells import draw_cells
from dynmaps.figures.measures import RANGES, shown
from dynmaps.figures.panels import Panels
from dynmaps.request.measures import AVERAGES, MEASURES
from dynmaps.simulation.behaviour import faults

_OWN_COLOUR = len(style.CATEGORIES) - 1  # longer periods share the last colour
PERIODS = [*map(str, range(1, _OWN_COLOUR + 1)), f">{_OWN_COLOUR}", "none"]
PERIOD_COLOURS = [*style.CATEGORIES, "#FFFFFF"]


def draw_plane(
    sweep: xr.Dataset,
    chosen: Panels,
    overlay: Callable[[Axes], Mapping[str, Artist]] | None = None,
) -> Figure:
    """Draw the planes side by side, with the first axis of the sweep running across."""
    across, up = sweep["status"].dims
    sweep = sweep.drop_vars("samples").sortby([across, up])
    kinds = chosen.kinds
    panels = [(k, each) for k in kinds for each in (chosen.quantities if k in AVERAGES else [""])]
    columns = len(panels) if len(panels) < 4 else 2 if len(panels) == 4 else 3
    rows, size = math.ceil(len(panels) / columns), 6.0 if overlay and not panels[1:] else 4.2
    height = size if rows == 1 else rows * (0.9 + 5.6 / columns)
    figure = style.new_figure(height, sweep.attrs, width=style.WIDTH if panels[1:] else size)
    grid = figure.subplots(rows, columns, sharey=True, squeeze=False)
    for axes in grid.flat[len(panels) :]:
        axes.remove()
    failures = faults(sweep)
    draw = {
        "period": _periods,
        "lyapunov": _first_exponent,
        "dimension": _dimension,
        "rotation": _rotation,
    }
    legend: dict[str, Artist] = {}
    for axes, (kind, quantity) in zip(grid.flat, panels, strict=False):
        if kind in MEASURES:
            _measure(axes, sweep, kind, quantity)
        else:
            draw[kind](axes, sweep)
        for name, where in failures.items():
            grey = ListedColormap([style.FAULTS[name].grey])
            _cells(axes, sweep, np.ma.masked_equal(where, False), cmap=grey)
        legend |= overlay(axes) if overlay else {}
        axes.set_xlabel(axis_label(sweep, across))
    for axes in grid[:, 0]:
        axes.set_ylabel(axis_label(sweep, up))
    legend |= {name: Patch(color=style.FAULTS[name].grey) for name in failures}
    if "rotation" in kinds and np.isnan(sweep["rotation"].values).any():
        legend["no rotation number"] = Patch(facecolor="white", edgecolor="0.5")
    style.legend_below(figure, legend, 3 if overlay else 2 * columns)
    return figure


def period_classes(period: NDArray[Any]) -> NDArray[Any]:
    """Return the place of each period in `PERIODS`."""
    return np.where(period == 0, _OWN_COLOUR + 1, np.minimum(period - 1, _OWN_COLOUR))


def _periods(axes: Axes, sweep: xr.Dataset) -> None:
    classes, colours = period_classes(sweep["period"].values), ListedColormap(PERIOD_COLOURS)
    mesh = _cells(axes, sweep, classes, cmap=colours, norm=Normalize(-0.5, len(PERIODS) - 0.5))
    _bar(axes, mesh, "period").set_ticks(range(len(PERIODS)), labels=PERIODS, fontsize=8)


def exponent_scale(sweep: xr.Dataset) -> tuple[float, float]:
    """Return the exponents at which the colours end, below 0 and above."""
    first = sweep["lyapunov"].values[..., 0]
    faulty = np.any([np.zeros(first.shape, bool), *faults(sweep).values()], axis=0)
    finite = first[np.isfinite(first) & ~faulty]
    low, high = np.quantile(finite, [0.02, 1]) if finite.size else (-1, 1)
    # Each side keeps some of the scale, or noise around 0 would be painted as chaos.
    least = 0.2 * max(-low, high, 0.05)
    return min(low, -least), max(high, least)


def _first_exponent(axes: Axes, sweep: xr.Dataset) -> None:
    first, (low, high) = sweep["lyapunov"].values[..., 0], exponent_scale(sweep)
    colours = matplotlib.colormaps["RdBu_r"]
    mesh = _cells(
        axes, sweep, np.maximum(first, low), cmap=colours, norm=TwoSlopeNorm(0, low, high)
    )
    bar = _bar(axes, mesh, "largest Lyapunov exponent", extend="min")
    ticks = [low, low / 2, 0, high / 2, high]
    bar.set_ticks(ticks, labels=[f"${tick:.2g}$" for tick in ticks])


def _dimension(axes: Axes, sweep: xr.Dataset) -> None:
    values = sweep["dimension"].values
    top = np.ceil(np.fmax.reduce(values, axis=None, initial=1))
    _bar(
        axes,
        _cells(axes, sweep, values, cmap="viridis", vmin=0, vmax=top),
        "Kaplan-Yorke dimension",
    )


def _measure(axes: Axes, sweep: xr.Dataset, name: str, quantity: str) -> None:
    values, label = shown(sweep, name, quantity)
    finite = values[np.isfinite(values)]
    # A few orbits on their way to infinity must not take the whole scale.
    low, high = RANGES.get(name) or (np.quantile(finite, [0.005, 0.995]) if finite.size else (0, 1))
    mesh = _cells(axes, sweep, values, cmap="viridis", vmin=low, vmax=high)
    _bar(axes, mesh, label, extend="neither" if name in RANGES else "both")


def _rotation(axes: Axes, sweep: xr.Dataset) -> None:
    """Colour the rotation number, and outline the tongues in which it is locked."""
    turns, period = sweep["rotation"].values, sweep["period"].values
    # Flipped orbits turn by 1/2, and would leave little of the scale to the rest.
    top = np.fmax.reduce(turns[turns != 0.5], initial=0) or 0.5
    mesh = _cells(axes, sweep, turns, cmap="viridis", vmax=top)
    _bar(axes, mesh, "rotation number", extend="max" if (turns > top).any() else "neither")
    locked = np.where(np.isnan(turns), 0, period)
    edges = (np.diff(locked, axis=0, prepend=locked[:1]) != 0) | (
        np.diff(locked, axis=1, prepend=locked[:, :1]) != 0
    )
    _cells(
        axes,
        sweep,
        np.ma.masked_equal(edges & np.isfinite(turns), False),
        cmap=ListedColormap([style.INK]),
        alpha=0.6,
    )


def _cells(axes: Axes, sweep: xr.Dataset, values: NDArray[Any], **colours: Any) -> Any:
    across, up = (sweep[name].values for name in sweep["status"].dims)
    return draw_cells(axes, across, up, values, **colours)


def _bar(axes: Axes, mesh: Any, label: str, **options: Any) -> Any:
    return axes.figure.colorbar(mesh, ax=axes, location="top", label=label, pad=0.02, **options)
