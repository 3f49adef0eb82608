"""A two-parameter sweep: planes of the period, the first exponent and the dimension."""

from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, Normalize, TwoSlopeNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from numpy.typing import NDArray

from dynmaps.numerics.behaviour import faults
from dynmaps.present import style
from dynmaps.present.cells import draw_cells
from dynmaps.present.diagram import axis_label

_OWN_COLOUR = len(style.CATEGORIES) - 1  # longer periods share the last colour


def draw_plane(sweep: xr.Dataset, kinds: Sequence[str]) -> Figure:
    """Draw the planes side by side, with the first axis of the sweep running across."""
    across, up = sweep["status"].dims
    sweep = sweep.drop_vars("samples").sortby([across, up])
    figure = style.new_figure(4.2, sweep.attrs, width=style.WIDTH if len(kinds) > 1 else 4.2)
    row = figure.subplots(1, len(kinds), sharey=True, squeeze=False)[0]
    failures = faults(sweep)
    draw = {"period": _periods, "lyapunov": _first_exponent, "dimension": _dimension}
    for axes, kind in zip(row, kinds, strict=True):
        draw[kind](axes, sweep)
        for name, where in failures.items():
            grey = ListedColormap([style.FAULTS[name].grey])
            _cells(axes, sweep, np.ma.masked_equal(where, False), cmap=grey)
        axes.set_xlabel(axis_label(sweep, across))
    row[0].set_ylabel(axis_label(sweep, up))
    style.legend_below(
        figure, {n: Patch(color=style.FAULTS[n].grey) for n in failures}, 2 * len(kinds)
    )
    return figure


def _periods(axes: Axes, sweep: xr.Dataset) -> None:
    period = sweep["period"].values
    classes = np.where(period == 0, _OWN_COLOUR + 1, np.minimum(period - 1, _OWN_COLOUR))
    labels = [*map(str, range(1, _OWN_COLOUR + 1)), f">{_OWN_COLOUR}", "none"]
    colours = ListedColormap([*style.CATEGORIES, "#FFFFFF"])
    mesh = _cells(axes, sweep, classes, cmap=colours, norm=Normalize(-0.5, len(labels) - 0.5))
    _bar(axes, mesh, "period").set_ticks(range(len(labels)), labels=labels, fontsize=8)


def _first_exponent(axes: Axes, sweep: xr.Dataset) -> None:
    first = sweep["lyapunov"].values[..., 0]
    faulty = np.any([np.zeros(first.shape, bool), *faults(sweep).values()], axis=0)
    finite = first[np.isfinite(first) & ~faulty]
    low, high = np.quantile(finite, [0.02, 1]) if finite.size else (-1, 1)
    # Each side keeps some of the scale, or noise around 0 would be painted as chaos.
    least = 0.2 * max(-low, high, 0.05)
    low, high = min(low, -least), max(high, least)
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


def _cells(axes: Axes, sweep: xr.Dataset, values: NDArray[Any], **colours: Any) -> Any:
    across, up = (sweep[name].values for name in sweep["status"].dims)
    return draw_cells(axes, across, up, values, **colours)


def _bar(axes: Axes, mesh: Any, label: str, **options: Any) -> Any:
    return axes.figure.colorbar(mesh, ax=axes, location="top", label=label, pad=0.02, **options)
