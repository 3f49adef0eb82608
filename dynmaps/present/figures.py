"""A result to a figure, and a figure to a file."""

from __future__ import annotations

import io
import json
from collections.abc import Callable, Sequence
from typing import Any

import matplotlib
import xarray as xr
from matplotlib.figure import Figure

from dynmaps._files import PathLike, check_destination, replacing
from dynmaps.errors import InputError
from dynmaps.numerics.equilibria import Analysis
from dynmaps.numerics.orbit import Orbit
from dynmaps.present import style
from dynmaps.present.comparison import draw_comparison
from dynmaps.present.control_figure import draw_control
from dynmaps.present.diagram import draw_line
from dynmaps.present.formats import Result, shown_kind
from dynmaps.present.graph import draw_graph
from dynmaps.present.panels import (
    FIGURE_SUFFIXES,
    Choice,
    analysis_panels,
    control_panels,
    orbit_panels,
    sweep_panels,
)
from dynmaps.present.plane import draw_plane
from dynmaps.present.portraits import draw_gallery, draw_orbit
from dynmaps.present.stability import draw_branches, draw_regions

# Without a date, the same result gives the same file.
_OPTIONS: dict[str, dict[str, Any]] = {
    ".png": {"pil_kwargs": {"compress_level": 2}},
    ".pdf": {"metadata": {"CreationDate": None}},
    ".svg": {"metadata": {"Date": None}},
}


def plot(
    result: Result | Sequence[Orbit] | xr.DataArray,
    path: PathLike | None = None,
    *,
    kind: Choice = None,
    show: Choice = None,
    branches: Analysis | None = None,
    title: str | None = None,
) -> Figure:
    """Draw a result, and write it to a .png, .pdf or .svg file if a path is given.

    `kind` names the panels: series, phase or cobweb for an orbit; diagram, lyapunov, period or
    dimension for a sweep; region or series for a design of control. `show` names the state
    variables. Each takes one name or several.
    `branches` is an analysis along the same parameter, to lay over a bifurcation diagram.
    `title` replaces the model's. A list of orbits gives a grid of portraits, and what
    `Model.evaluate` returns gives a graph.
    """
    destination = None if path is None else check_destination(path, FIGURE_SUFFIXES)
    with matplotlib.rc_context(style.SETTINGS):
        figure = _draw(result, kind, show, branches)
        if title is not None:
            figure.suptitle(title, parse_math=False).set_in_layout(bool(title))
        if destination:
            with replacing(destination) as scratch:
                figure.savefig(scratch, **_OPTIONS[scratch.suffix])
    return figure


def figure_bytes(figure: Figure, dpi: int) -> bytes:
    """Return a figure as a PNG file."""
    stream = io.BytesIO()
    with matplotlib.rc_context(style.SETTINGS):
        figure.savefig(stream, format="png", dpi=dpi)
    return stream.getvalue()


def _gallery(orbits: Sequence[Orbit], kind: Choice, show: Choice) -> Figure:
    if not orbits or not all(
        isinstance(each, Orbit) and each.variables == orbits[0].variables for each in orbits
    ):
        raise InputError("a list must hold orbits of one model")
    has_graph = all(each._graph is not None for each in orbits)
    panels = orbit_panels(orbits[0].variables, has_graph, False, kind or "phase", show)
    if panels.kinds not in (["phase"], ["cobweb"]):
        raise InputError("a list of orbits is drawn as one kind of panel: phase or cobweb")
    return draw_gallery(orbits, panels.kinds[0], panels.variables)


def _orbit(result: Orbit, kind: Choice, show: Choice) -> Figure:
    has_graph, continuous = result._graph is not None, result.times is not None
    panels = orbit_panels(result.variables, has_graph, continuous, kind, show)
    return draw_orbit(result, panels.kinds, panels.variables)


def _sweep(
    result: xr.Dataset, kind: Choice, show: Choice, branches: Analysis | None = None
) -> Figure:
    axes = sum(name != "direction" for name in result["status"].dims)
    variables = result["variable"].values.tolist()
    panels = sweep_panels(variables, axes, result.sizes["sample"] > 0, kind, show)
    if axes == 1:
        return draw_line(result, panels.kinds, panels.variables, branches)
    return draw_plane(result, panels.kinds)


def _analysis(result: Analysis, kind: Choice, show: Choice) -> Figure:
    panels = analysis_panels(result.variables, len(result.vary), kind, show)
    if result.regions is None:
        return draw_branches(result, panels.variables)
    return draw_comparison(result) if result.schemes else draw_regions(result)


def _control(result: Any, kind: Choice, show: Choice) -> Figure:
    panels = control_panels(result.variables, kind, show)
    return draw_control(result, panels.kinds, panels.variables)


_PAINTERS: dict[str, Callable[..., Figure]] = {
    "orbit": _orbit,
    "sweep": _sweep,
    "analysis": _analysis,
    "control": _control,
}


def _draw(result: Any, kind: Choice, show: Choice, branches: Analysis | None) -> Figure:
    if branches is not None:
        _check_overlay(result, branches)
    if isinstance(result, list | tuple):
        return _gallery(result, kind, show)
    if isinstance(result, xr.DataArray) and result.attrs.get("kind") == "formula":
        return draw_graph(result)
    if (name := shown_kind(result)) not in _PAINTERS:
        raise InputError(f"a {name} has no figure")
    return _PAINTERS[name](result, kind, show, *([] if branches is None else [branches]))


def _check_overlay(result: object, branches: Analysis) -> None:
    if not isinstance(result, xr.Dataset) or not isinstance(branches, Analysis):
        raise InputError("branches are an Analysis, and are laid over a sweep")
    varied = [result[name].attrs["symbol"] for name in result["status"].dims if name != "direction"]
    swept, analysed = (
        {
            name: value
            for name, value in json.loads(each.attrs["parameters"]).items()
            if name not in varied
        }
        for each in (result, branches)
    )
    if len(varied) != 1 or varied != list(branches.vary) or swept != analysed:
        raise InputError(
            "the branches and the sweep must vary the same parameter, with the others equal"
        )
