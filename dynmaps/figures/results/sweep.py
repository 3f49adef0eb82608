"""A sweep: a bifurcation diagram for one axis, or planes for two."""

import json
from collections.abc import Sequence
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from dynmaps.bifurcation.results import Analysis
from dynmaps.errors import InputError
from dynmaps.figures.bifurcation_diagram import draw_line
from dynmaps.figures.panels import Choice, Panels, Views, diagram_limits, sweep_panels
from dynmaps.figures.parameter_plane import draw_plane
from dynmaps.figures.thinning import drawable
from dynmaps.request.measures import AVERAGES, MEASURES
from dynmaps.simulation.measures import taken


def draw(
    sweep: xr.Dataset,
    kind: Choice,
    show: Choice,
    branches: Analysis | None = None,
    views: Views | None = None,
) -> Figure:
    names = varied(sweep)
    if branches is not None and not (
        isinstance(branches, Analysis) and len(names) == 1 and alike(branches, sweep, names)
    ):
        raise InputError(
            "branches are an Analysis that varies the same parameter, with the others equal"
        )
    panels = panels_of(sweep, kind, show)
    views = diagram_limits(views or {}, panels)
    if len(names) == 1:
        return draw_line(drawable(sweep), panels, branches, views)
    return draw_plane(drawable(sweep), panels)


def panels_of(sweep: xr.Dataset, kind: Choice, show: Choice = None) -> Panels:
    has = sweep.sizes["sample"] > 0, sweep.sizes["exponent"] > 0
    variables, measures = sweep["variable"].values.tolist(), taken(sweep)
    averaged = {*measures} & {*AVERAGES}
    defined = sweep["quantity"].values[len(variables) :].tolist() if averaged else []
    panels = sweep_panels(variables, len(varied(sweep)), *has, kind, show, measures, defined)
    for name in (each for each in panels.kinds if each in MEASURES and each not in measures):
        raise InputError(f"this sweep has no {name}; ask for it with 'measure'")
    if "rotation" in panels.kinds and "rotation" not in sweep:
        raise InputError("this sweep has no rotation numbers; ask for them with 'rotation'")
    return panels


def varied(sweep: xr.Dataset) -> list[str]:
    return [sweep[name].attrs["symbol"] for name in sweep["status"].dims if name != "direction"]


def alike(layer: Any, under: Any, names: Sequence[str]) -> bool:
    """Tell whether a layer varies these names, with the other parameters as in what is under it."""
    first, second = (
        {k: v for k, v in json.loads(each.attrs["parameters"]).items() if k not in names}
        for each in (layer, under)
    )
    return list(layer.vary) == list(names) and first == second
