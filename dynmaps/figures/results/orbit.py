"""One orbit: its time series, phase portrait and cobweb."""

import json
from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from dynmaps.errors import InputError
from dynmaps.figures import style
from dynmaps.figures.density import Floats, Limits, draw_density, limits
from dynmaps.figures.nullclines import draw_nullclines
from dynmaps.figures.panels import Choice, Views, checked_limits, orbit_panels
from dynmaps.simulation.orbit import Orbit

# Up to this many points are joined by lines, and past _DOTS they become a density.
_JOINED = 200
_DOTS = 20_000
_COBWEB_STEPS = 100
# Of the p-q plane, in radians a step.
_FREQUENCY = 1.7
# The rest of an orbit that diverged is left out once it is this many times its typical size.
_RUNAWAY = 1e3

# The limits across and up. None leaves them to the points.
_View = tuple[Limits | None, Limits | None]


def draw(orbit: Orbit, kind: Choice, show: Choice, views: Views | None = None) -> Figure:
    """Draw the panels side by side. The time series has one row for each variable."""
    flow = orbit.times is not None
    has_graph = orbit._graph is not None
    kinds, variables, _ = orbit_panels(orbit.variables, has_graph, flow, kind, show, orbit.measures)
    views = checked_limits(views or {}, variables)
    states = before_failure(orbit.states, orbit.status)
    steps = orbit.attrs["transient"] + np.arange(len(states), dtype=float)
    if orbit.times is not None:
        steps = orbit.times[: len(states)]
    # Without the solver's own steps, a line through the samples could be an alias.
    smooth = orbit._curve is not None and len(states) > 1
    if orbit._curve is not None and smooth:
        curve = orbit._curve[orbit._curve[:, 0] <= steps[-1]]
        steps, states = curve[:, 0], curve[:, 1:]
    trace = _curve if smooth else draw_points
    series = {name: states[:, orbit.variables.index(name)] for name in variables}
    height = max(3.3, 1.1 * len(series) + 0.8) if "series" in kinds else 4.0
    height *= min(2.3 / len(kinds), 1)
    wide = len(kinds) > 1 or "series" in kinds
    figure = style.new_figure(height if wide else 4.0, orbit.attrs, style.WIDTH if wide else 4.2)
    cells = figure.add_gridspec(len(series), len(kinds))
    for column, kind in enumerate(kinds):
        if kind == "series":
            for row, (name, values) in enumerate(series.items()):
                axes = figure.add_subplot(cells[row, column])
                view = None, views.get(name)
                if smooth:
                    _curve(axes, steps, values, view)
                else:
                    joined = len(states) <= _JOINED + 1
                    draw_points(axes, steps, values, view, joined, crossings(orbit, states, name))
                axes.set_ylabel(style.symbol(name, "" if flow else "n"))
                axes.xaxis.set_major_locator(MaxNLocator(5, integer=not flow, steps=[1, 2, 5, 10]))
                axes.tick_params(labelbottom=row == len(series) - 1)
            axes.set_xlabel("$t$" if flow else "$n$")
        elif kind == "phase":
            _phase(axes := figure.add_subplot(cells[:, column]), series, trace, orbit.period, views)
            if entries := draw_nullclines(axes, orbit._system, list(series)):
                above = {"bbox_to_anchor": (0.5, 1), "borderaxespad": 0, "ncols": 2}
                axes.legend(entries.values(), entries, loc="lower center", **above)
        elif kind == "pq":
            _translation(figure.add_subplot(cells[:, column]), orbit, states)
        else:
            _cobweb(figure.add_subplot(cells[:, column]), orbit, views)
    if orbit.status != "ok":
        figure.supxlabel(orbit.notes[0], fontsize=9, color=style.LINES[1], wrap=True)
    return figure


def draw_gallery(orbits: Sequence[Orbit], kind: Choice, show: Choice) -> Figure:
    """Draw a grid of portraits, each under the values in which it differs from the others."""
    if not orbits or not all(
        isinstance(each, Orbit) and each.variables == orbits[0].variables for each in orbits
    ):
        raise InputError("a list must hold orbits of one model")
    has_graph = all(each._graph is not None for each in orbits)
    kinds, variables, _ = orbit_panels(orbits[0].variables, has_graph, False, kind or "phase", show)
    if kinds not in (["phase"], ["cobweb"]):
        raise InputError("a list of orbits is drawn as one kind of panel: phase or cobweb")
    settings = [json.loads(o.attrs["parameters"]) | json.loads(o.attrs["initial"]) for o in orbits]
    differing = [name for name in settings[0] if len({each.get(name) for each in settings}) > 1]
    columns = len(orbits) if len(orbits) < 4 else 2 if len(orbits) == 4 else 3
    rows = -(-len(orbits) // columns)
    figure = style.new_figure(min(style.WIDTH / columns, 4) * rows + 0.4, orbits[0].attrs)
    entries: dict[str, Artist] = {}
    for i, (orbit, values) in enumerate(zip(orbits, settings, strict=True), start=1):
        axes = figure.add_subplot(rows, columns, i)
        states = before_failure(orbit.states, orbit.status)
        smooth = orbit._curve is not None and orbit.status == "ok"
        states = orbit._curve[:, 1:] if orbit._curve is not None and smooth else states
        if kinds == ["cobweb"]:
            _cobweb(axes, orbit, {})
        else:
            series = {name: states[:, orbit.variables.index(name)] for name in variables}
            _phase(axes, series, _curve if smooth else draw_points, orbit.period, {})
            entries |= draw_nullclines(axes, orbit._system, list(series))
        words = [
            f"{style.symbol(k, '0' * (k in orbit.variables))} = {values[k]:.8g}"
            for k in differing[:3]
        ]
        axes.set_title(", ".join(words + [orbit.status] * (orbit.status != "ok")), fontsize=9)
        axes.tick_params(labelsize=8)
        axes.locator_params(nbins=4)
    style.legend_below(figure, entries)
    return figure


def before_failure(states: Floats, status: str) -> Floats:
    """Return the part of an orbit that can be drawn."""
    if not np.isnan(states[-1, 0]):
        return states
    states = states[~np.isnan(states[:, 0])]
    sizes = abs(states).max(axis=1)
    if status == "undefined" or not sizes.any():
        return states
    typical = np.quantile(sizes[sizes > 0], 0.25, method="lower")
    return states[: np.flatnonzero(sizes / _RUNAWAY <= typical)[-1] + 1]


def draw_points(
    axes: Axes,
    x: Floats,
    y: Floats,
    given: _View = (None, None),
    joined: bool = False,
    breaks: Sequence[int] = (),
) -> None:
    """Draw dots, and if they are `joined` a line to each but those at `breaks`."""
    view = given[0] or limits(x), given[1] or limits(y)
    if any(given) and not joined:
        inside = (view[0][0] <= x) & (x <= view[0][1]) & (view[1][0] <= y) & (y <= view[1][1])
        x, y = x[inside], y[inside]
    if len(x) > _DOTS:
        draw_density(
            axes, x, y[:, None], view, (700, 700 if axes.get_box_aspect() else 400), style.INK
        )
        return
    axes.set(xlim=view[0], ylim=view[1])
    # A cycle is a few points however long it runs, and needs dots that can be seen.
    distinct = len(np.unique(np.round((y - view[1][0]) / (view[1][1] - view[1][0]), 3)))
    few = len(x) <= _JOINED + 1 or (distinct <= 64 and axes.get_box_aspect())
    if joined:
        line = (np.insert(each, list(breaks), np.nan) for each in (x, y))
        axes.plot(*line, color="0.65", linewidth=0.5)
    size = 3.0 if few else 1.4 if len(x) <= 2000 else 0.8
    axes.plot(
        x, y, "o", color=style.INK, markersize=size, markeredgewidth=0, rasterized=len(x) > 2000
    )


def crossings(orbit: Orbit, states: Floats, name: str) -> list[int]:
    """Return the rows at which a variable has come the short way across its seam."""
    changes = np.diff(states, axis=0)
    shortest = orbit._angles.shortest(changes) if orbit._angles else changes
    crossed = (shortest != changes)[:, orbit.variables.index(name)]
    return [int(row) + 1 for row in np.flatnonzero(crossed)]


def _curve(axes: Axes, x: Floats, y: Floats, given: _View) -> None:
    axes.set(xlim=given[0] or limits(x), ylim=given[1] or limits(y))
    axes.plot(x, y, color=style.INK, linewidth=0.6, rasterized=len(x) > _DOTS)


def _phase(
    axes: Axes,
    series: dict[str, Floats],
    draw: Callable[..., None],
    period: int | None,
    views: Views,
) -> None:
    """Draw the first two variables against each other, or a single one against its next value."""
    axes.set_box_aspect(1)
    (name, x), *others = series.items()
    if others:
        draw(axes, x, others[0][1], (views.get(name), views.get(others[0][0])))
        axes.set(xlabel=style.symbol(name), ylabel=style.symbol(others[0][0]))
    else:
        draw_points(axes, x[:-1], x[1:], (views.get(name), views.get(name)))
        axes.set(xlabel=style.symbol(name, "n"), ylabel=style.symbol(name, "n+1"))
    if period and len(x) > period:
        # The cycle at the end would be lost among the points that lead to it.
        pairs = (
            (x[-period:], others[0][1][-period:]) if others else (x[-period - 1 : -1], x[-period:])
        )
        axes.plot(*pairs, "o", color=style.LINES[1], markersize=4, markeredgewidth=0)


def _translation(axes: Axes, orbit: Orbit, states: Floats) -> None:
    """Draw the p-q plane of the 0-1 test: bounded for a regular orbit, a random walk in chaos."""
    column = orbit.variables.index(orbit.attrs.get("observed", orbit.variables[0]))
    series = states[1:, column]
    for length in orbit._angles.lengths[orbit._angles.columns == column] if orbit._angles else ():
        series = np.cos(2 * np.pi * series / length)
    turns = np.exp(1j * _FREQUENCY * np.arange(1, len(series) + 1))
    walk = np.cumsum((series - series.sum() / max(len(series), 1)) * turns)
    axes.plot(walk.real, walk.imag, color=style.INK, linewidth=0.3, rasterized=len(walk) > 2000)
    axes.set(xlabel="$p$", ylabel="$q$", box_aspect=1)
    axes.set_aspect("equal", adjustable="datalim")
    if "zero_one" in orbit.measures and orbit.status == "ok":
        axes.set_title(f"$K$ = {orbit.measures['zero_one']:z.3f}")


def _cobweb(axes: Axes, orbit: Orbit, views: Views) -> None:
    assert orbit._graph is not None
    x, y = orbit._graph
    view = views.get(orbit.variables[0]) or limits(x)
    axes.set(xlim=view, ylim=view, box_aspect=1)
    # As Python's floats, these overflow without a warning.
    view, span = (float(view[0]), float(view[1])), float(x.max()) - float(x.min())
    reach = 10 * max(view[1] - view[0], span)
    corners = np.repeat(orbit.states[: _COBWEB_STEPS + 1, 0], 2)
    corners, y = (np.clip(each, view[0] - reach, view[1] + reach) for each in (corners, y))
    axes.plot(view, view, color="0.5", linewidth=0.6, linestyle="--")
    axes.plot(corners[:-1], corners[1:], color=style.LINES[1], linewidth=0.5)
    axes.plot(corners[0], corners[0], "o", color=style.LINES[1], markersize=3)
    axes.plot(x, y, color=style.LINES[0], linewidth=1.2)
    name = orbit.variables[0]
    axes.set(xlabel=style.symbol(name, "n"), ylabel=style.symbol(name, "n+1"))
