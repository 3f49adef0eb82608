"""`analyze`: the fixed points here, then the branches along a line or the regions of a plane."""

from concurrent import futures
from dataclasses import replace

import numpy as np
import xarray as xr

from dynmaps.errors import InputError
from dynmaps.numerics import memory
from dynmaps.numerics.axes import Axis
from dynmaps.numerics.branches import follow_branches
from dynmaps.numerics.continuation import Follower
from dynmaps.numerics.equilibria import Analysis, Continuum, describe_point, feasible
from dynmaps.numerics.exact_points import (
    NotAlgebraic,
    is_algebraic,
    is_fixed_beyond_floats,
    states_along,
    states_of,
)
from dynmaps.numerics.jets import Array, Jets
from dynmaps.numerics.regions import REGIONS, stability_regions
from dynmaps.numerics.search import (
    distinct,
    freedom,
    initial_scale,
    is_fixed,
    merge_multiple_roots,
    natural_scale,
    newton,
    search,
)
from dynmaps.numerics.settings import floats, provenance, whole
from dynmaps.spec.notation import notation
from dynmaps.spec.system import System
from dynmaps.symbolic.closed_forms import Derivation
from dynmaps.symbolic.worker import derive

# The algebra here is an aid, so it gets less time than in `derive`.
_ALGEBRA_SECONDS = 20.0
# The values of the parameter at which branches are sought: by search, and from closed forms.
_SEARCHED_VALUES = 24
_EXACT_VALUES = 200
# A periodic map has fixed points without end.
_MOST_LISTED = 40


def analyze(system: System, axes: list[Axis], point: int | None) -> Analysis:
    """Analyse the system at its values, and along or across the axes."""
    _check(system, axes, point)
    varied = [axis.name for axis in axes]
    others = [name for name in system.parameters if name not in varied]
    # The two derivations are processes of their own, and run while the derivatives are made here.
    with futures.ThreadPoolExecutor(2) as pool, np.errstate(all="ignore"):
        here = pool.submit(derive, system, list(system.parameters), None, _ALGEBRA_SECONDS)
        there = pool.submit(derive, system, others, None, _ALGEBRA_SECONDS) if axes else here
        jets = Jets(system, varied)
        result, points = _at_these_values(jets, here.result())
        ranges = {axis.name: (float(axis.values.min()), float(axis.values.max())) for axis in axes}
        result = replace(result, vary=ranges)
        if len(axes) == 1:
            return _along(result, jets, points, there.result())
        return _across(result, jets, points, axes, point, there.result()) if axes else result


def _check(system: System, axes: list[Axis], point: int | None) -> None:
    if system.forced:
        raise InputError(
            f"the map depends on the time '{system.time}', so it has no fixed points to analyse"
        )
    if len(axes) > 2:
        raise InputError("analyze varies one parameter or two")
    if point is not None and len(axes) != 2:
        raise InputError("a fixed point is chosen only for the regions of two parameters")
    for axis in axes:
        if axis.name not in system.parameters:
            raise InputError(
                f"'{axis.name}' is a state variable; fixed points vary with parameters"
            )
    cells = int(np.prod([float(axis.count) for axis in axes]))
    size = len(system.state) + 2
    memory.require(
        cells * 8 * size * (6 * size + 20), f"a grid of {cells:,} values", "ask for fewer"
    )
    for axis in axes:
        if np.ptp(axis.values) == 0:
            raise InputError(f"the range of {axis.name} is empty")


def _at_these_values(jets: Jets, derivation: Derivation) -> tuple[Analysis, Array]:
    system, scale = jets.system, initial_scale(jets)
    values = np.array([[float(system.parameters[name]) for name in jets.varied]])
    reason, states, continua = derivation.reason, [], []
    for formulas in derivation.fixed_points:
        if formulas.free:
            written = {name: notation(each, system.names) for name, each in formulas.state.items()}
            continua.append(Continuum(len(formulas.free), written, None))
            continue
        try:
            states += states_of(formulas)
        except NotAlgebraic:
            reason = reason or "a coordinate is the root of a transcendental equation"
    exact = np.array([[*state, *values[0]] for state in states]).reshape(-1, jets.width)
    # What solves the equations of one piece of the map may lie outside that piece.
    fixed = is_fixed(jets, exact, scale)
    for i in np.flatnonzero(~np.isfinite(jets.linearised(exact)[0]).all(axis=1)):
        fixed[i] = is_fixed_beyond_floats(system, exact[i, : jets.size])
    points = np.unique(exact[fixed], axis=0)
    notes, multiple = [], set()
    if reason:
        points = distinct(np.vstack([points, search(jets, values, scale)]), scale)
        points, merged = merge_multiple_roots(jets, points, scale)
        multiple = {tuple(each) for each in points[merged]}
        scale = natural_scale(jets, points)
        freedoms = np.array([freedom(jets, each, scale) for each in points], dtype=int)
        for dimension in sorted({*freedoms} - {0, *(each.dimension for each in continua)}):
            member = describe_point(jets, points[freedoms == dimension][0], scale)
            continua.append(Continuum(int(dimension), None, member.state))
        points = points[freedoms == 0]
        if len(points) > _MOST_LISTED:
            points = points[
                np.argsort(abs(points[:, : jets.size] / scale).max(axis=1))[:_MOST_LISTED]
            ]
            notes.append(f"only the {_MOST_LISTED} fixed points nearest to the origin are listed")
        notes.append(f"the fixed points were searched for, and there may be more: {reason}")
    allowed = feasible(system, system.state, points)
    states_only = points[:, : jets.size]
    points = points[np.lexsort((*states_only.T[::-1], (states_only != 0).sum(axis=1), ~allowed))]
    scale = natural_scale(jets, points)
    described = tuple(
        replace(point, type="non-hyperbolic") if tuple(each) in multiple else point
        for each in points
        for point in [describe_point(jets, each, scale)]
    )
    if any(each.kink for each in described):
        notes.append(
            "a fixed point is on a kink of the map, so its multipliers hold on one side only"
        )
    if any(each.type is None for each in described):
        notes.append("a fixed point has no type: a derivative there is undefined, or overflows")
    attributes = provenance(system, "analysis")
    return Analysis(
        system.state, described, tuple(continua), not reason, tuple(notes), attributes
    ), points


def _along(result: Analysis, jets: Jets, points: Array, derivation: Derivation) -> Analysis:
    ((low, high),) = result.vary.values()

    def spread(count: int) -> Array:
        # Off the round numbers, at which thresholds like to sit, but close to both ends.
        shares = np.concatenate([(np.arange(count) + 0.382) / count, [1.3e-4, 1 - 1.3e-4]])
        return (low + (high - low) * shares)[:, None]

    isolated = [each for each in derivation.fixed_points if not each.free]
    exact = [states_along(jets, each, spread(_EXACT_VALUES)) for each in isolated]
    seeds = np.vstack([np.empty((0, jets.width)), *exact])
    seeds = seeds[np.isfinite(seeds).all(axis=1)]
    scale = natural_scale(jets, np.vstack([seeds, points]))
    seeds = np.vstack(
        [newton(jets, seeds, scale, 8), search(jets, spread(_SEARCHED_VALUES), scale)]
    )
    seeds = seeds[~np.isnan(seeds).any(axis=1)]
    follower = Follower(jets, natural_scale(jets, seeds), low, high)
    branches, found, notes = follow_branches(follower, seeds)
    name, listed = jets.varied[0], derivation.complete and all(map(is_algebraic, isolated))
    count = _EXACT_VALUES if listed else _SEARCHED_VALUES
    how = (
        f"every fixed point at {count} values of {name}"
        if listed
        else f"a search at {count} values of {name}"
    )
    missed = "a closed branch between two of them" if listed else "a branch"
    notes.append(f"the branches were started from {how}, so {missed} may have been missed")
    return replace(
        result,
        branches=tuple(branches),
        bifurcations=tuple(each for each in found if each.feasible),
        infeasible_bifurcations=tuple(each for each in found if not each.feasible),
        notes=(*result.notes, *notes),
    )


def _across(
    result: Analysis,
    jets: Jets,
    points: Array,
    axes: list[Axis],
    number: int | None,
    derivation: Derivation,
) -> Analysis:
    if not len(points):
        raise InputError(
            "no isolated fixed point was found at these values; set values at which one exists"
        )
    scale = natural_scale(jets, points)
    if number is None:
        # The feasible interior point, and failing that the one nearest to the initial state.
        states = points[:, : jets.size]
        start = np.array(list(floats(jets.system.start).values()))
        allowed = np.array([each.feasible for each in result.fixed_points])
        distance = np.linalg.norm((states - start) / scale, axis=1)
        number = int(np.lexsort((distance, ~(allowed & states.all(axis=1))))[0]) + 1
    if whole("point", number, 1) > len(points):
        raise InputError(
            f"there is no fixed point {number}: at these values there are {len(points)}"
        )
    grid = np.stack(np.meshgrid(*(axis.values for axis in axes), indexing="ij"), axis=-1)
    codes, exact = stability_regions(jets, points[int(number) - 1], scale, grid, derivation)
    regions = xr.DataArray(
        codes,
        [(axis.name, axis.values, {"symbol": axis.name, "role": "parameter"}) for axis in axes],
        attrs={"point": int(number), "meanings": list(REGIONS)},
    )
    lost = "the point was continued between cells, so 'does not exist' also marks where it was lost"
    return replace(result, regions=regions, notes=result.notes if exact else (*result.notes, lost))
