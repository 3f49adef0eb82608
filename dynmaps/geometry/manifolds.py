"""`manifolds`: the stable and unstable manifolds of a saddle of a planar map.

Each starts as a series, by the parameterisation method (Haro et al. 2016), and is then grown.
"""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dynmaps._allowance import advance, part, stopped
from dynmaps._display import Displayed
from dynmaps.bifurcation.cycles import Cycle, chosen_cycle, find_cycles
from dynmaps.calculus.angles import Angles
from dynmaps.calculus.homological_equation import Basis, solve_homological
from dynmaps.calculus.iterates import iterate, period_map
from dynmaps.calculus.jets import Jets
from dynmaps.calculus.multipliers import Array
from dynmaps.errors import InputError
from dynmaps.geometry.bounding_box import view_box
from dynmaps.geometry.manifold_branches import LATE, Growth, View
from dynmaps.geometry.stable_manifold import grow_stable
from dynmaps.geometry.unstable_manifold import grow_unstable
from dynmaps.request.axes import Axis
from dynmaps.request.settings import provenance
from dynmaps.spec.system import System, Value, exact

# The local manifold is a series of this order, used as far as it is invariant to this accuracy.
_ORDER = 5
_ACCURACY = 1e-11
_REACHES = 10.0 ** -np.arange(1.5, 8, 0.5)
# The saddle is at least this share of the view from its edge.
_MARGIN = 0.1


@dataclass(frozen=True, eq=False)
class ManifoldBranch:
    """One half of a manifold, from the saddle outwards."""

    #: (count, 2). Angles are not wrapped, so that the curve has no jump at a seam.
    points: Array
    #: Why it ends, such as "length", "left the view" or "an attractor".
    end: str


@dataclass(frozen=True, eq=False)
class Manifolds(Displayed):
    """The manifolds of a saddle: two branches of each kind, for each point of its cycle."""

    variables: tuple[str, ...]
    saddle: Cycle
    #: The range of each variable in the view.
    vary: Mapping[str, tuple[float, float]]
    stable: tuple[ManifoldBranch, ...]
    unstable: tuple[ManifoldBranch, ...]
    notes: tuple[str, ...]
    attrs: Mapping[str, Any] = field(repr=False)
    _angles: Angles = field(repr=False)


def trace_manifolds(
    system: System, axes: list[Axis], period: int, number: int | None, length: Value
) -> Manifolds:
    """Trace the manifolds of cycle `number` of a period, each branch for `length` views."""
    if len(system.state) != 2:
        raise InputError(
            f"manifolds are traced for a planar map, and this one has {len(system.state)} variables"
        )
    if not (reach := float(exact(length, "the length"))) > 0:
        raise InputError("the length must be positive")
    with part(0.5):
        cycles = find_cycles(system, period)
    found, period, base = cycles.cycles, cycles.period, Jets(system)
    saddle = chosen_cycle(system, found, period, number, ("saddle",))
    if saddle.type != "saddle":
        which = (
            "none of them is" if number is None else f"number {number} is a {saddle.type}, and not"
        )
        raise InputError(f"of the cycles of period {period} at these values, {which} a saddle")
    points = saddle._states[:: base.season]
    jets, stable, unstable = iterate(base, period), [], []
    with np.errstate(all="ignore"):
        known = np.vstack([each._states[:: base.season] for each in found])
        box = view_box(base, known, axes)
        for i, name in enumerate(system.state):
            if name not in (axis.name for axis in axes) and i not in base.angles.columns:
                margin = _MARGIN * np.ptp([*box[i], *points[:, i]])
                box[i] = (
                    min(box[i, 0], points[:, i].min() - margin),
                    max(box[i, 1], points[:, i].max() + margin),
                )
        view, (outward, inward) = View(box, base.angles), (z.real for z in saddle.multipliers)
        for done, point in enumerate(points):
            advance(done / len(points))
            stable += grow_stable(jets, _local(jets, point, inward, view), inward, view, reach)
            for side in (1, -1):
                local = _local(jets, point, outward, view, side)
                unstable.append(grow_unstable(jets, local, outward, view, reach))
    late = any(each.end == LATE for each in (*stable, *unstable))
    notes = [stopped("branches were cut short")] if late else []
    if _folds(period_map(base), box):
        notes.append(
            "the map folds, so the stable set may also have pieces that are not connected to the "
            "saddle; they are not traced"
        )
    if base.season > 1:
        notes.append(f"the manifolds are those at step 0 of the forcing's {base.season} steps")
    return Manifolds(
        system.state,
        saddle,
        dict(zip(system.state, map(tuple, box.tolist()), strict=True)),
        tuple(_branch(each, base.angles) for each in stable),
        tuple(_branch(each, base.angles) for each in unstable),
        tuple(notes),
        provenance(system, "manifolds"),
        base.angles,
    )


def _branch(growth: Growth, angles: Angles) -> ManifoldBranch:
    return ManifoldBranch(angles.unwrapped(np.array(growth.points)), growth.end)


def _local(
    jets: Jets, point: Array, multiplier: float, view: View, side: int = 1
) -> Callable[[Array], Array]:
    """Return the manifold near the saddle, W(t) for |t| <= 1, with f(W(t)) = W(multiplier t)."""
    A = jets.jacobian(point)
    u, _, v = np.linalg.svd((A - multiplier * np.eye(2)) * view.size / view.size[:, None])
    q, p = v[-1] * np.sign(v[-1, np.argmax(abs(v[-1]))]) * view.size, u[:, -1] / view.size
    q = np.where(abs(q / view.size) < 1e-14, 0.0, q)
    basis = Basis(A, np.array([[multiplier]]), q[:, None], p[None] / (p @ q))
    terms = np.array([point, q])
    # A multiplier that is all but 0 resonates with its own powers.
    if abs(multiplier) > 1e-6:
        series = solve_homological(
            functools.partial(jets.expanded, point), point, view.size, basis, _ORDER
        ).H.real.T
        terms = series if np.isfinite(series).all() else terms
    terms = np.where(abs(terms / view.size) < 1e-14, 0.0, terms)

    def local(t: Array) -> Array:
        return np.polynomial.polynomial.polyval(t, terms).T

    for reach in _REACHES:
        ends = np.array([-reach, reach]) / max(1, abs(multiplier))
        if abs(view.gap(jets.image(local(ends)), local(multiplier * ends))).max() < _ACCURACY:
            break
    return lambda t: local(side * reach * t)


def _folds(jets: Jets, box: Array) -> bool:
    """Tell whether the determinant changes sign in the view, or is 0: the map has no inverse."""
    grid = np.stack(np.meshgrid(*(np.linspace(low, high, 30) for low, high in box)), axis=-1)
    with np.errstate(all="ignore"):
        determinants = np.linalg.det(jets.jacobian(grid))
    signs = set(np.sign(determinants[np.isfinite(determinants)]))
    return signs >= {-1, 1} or signs == {0}
