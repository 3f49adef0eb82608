"""A result to a figure, and a figure to a file."""

from typing import Any

import matplotlib
import xarray as xr
from matplotlib.figure import Figure

from dynmaps._files import PathLike, check_destination, replacing
from dynmaps.errors import InputError
from dynmaps.numerics.orbit import Orbit
from dynmaps.present import style
from dynmaps.present.diagram import draw_line
from dynmaps.present.panels import FIGURE_SUFFIXES, Choice, orbit_panels, sweep_panels
from dynmaps.present.plane import draw_plane
from dynmaps.present.portraits import draw_orbit

# Without a date, the same result gives the same file.
_OPTIONS: dict[str, dict[str, Any]] = {
    ".png": {"pil_kwargs": {"compress_level": 2}},
    ".pdf": {"metadata": {"CreationDate": None}},
    ".svg": {"metadata": {"Date": None}},
}


def plot(
    result: Orbit | xr.Dataset,
    path: PathLike | None = None,
    *,
    kind: Choice = None,
    show: Choice = None,
) -> Figure:
    """Draw an orbit or a sweep, and write it to a .png, .pdf or .svg file if a path is given.

    `kind` names the panels: series, phase or cobweb for an orbit; diagram, lyapunov, period or
    dimension for a sweep. `show` names the state variables. Each takes one name or several.
    """
    destination = None if path is None else check_destination(path, FIGURE_SUFFIXES)
    with matplotlib.rc_context(style.SETTINGS):
        figure = _draw(result, kind, show)
        if destination:
            with replacing(destination) as scratch:
                figure.savefig(scratch, **_OPTIONS[scratch.suffix])
    return figure


def _draw(result: Orbit | xr.Dataset, kind: Choice, show: Choice) -> Figure:
    if isinstance(result, Orbit):
        panels = orbit_panels(result.variables, result._graph is not None, kind, show)
        return draw_orbit(result, panels.kinds, panels.variables)
    if not isinstance(result, xr.Dataset) or result.attrs.get("kind") != "sweep":
        raise InputError("only an Orbit or the Dataset of a sweep can be plotted")
    axes = sum(name != "direction" for name in result["status"].dims)
    variables = result["variable"].values.tolist()
    panels = sweep_panels(variables, axes, result.sizes["sample"] > 0, kind, show)
    if axes == 1:
        return draw_line(result, panels.kinds, panels.variables)
    return draw_plane(result, panels.kinds)
