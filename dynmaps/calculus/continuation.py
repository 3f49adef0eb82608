"""Pseudo-arclength continuation (Keller 1977) of a branch of fixed points, or of any curve.

A step goes along the tangent, and Newton's method returns to the curve at right angles to it.
"""

import contextlib
import functools
import math
from dataclasses import dataclass, replace

import numpy as np

from dynmaps._allowance import overdue
from dynmaps.calculus.jets import Jets
from dynmaps.calculus.multipliers import ON_CIRCLE, SAME, Array

# Lengths are in units of the parameter's range and of each variable's size.
_LONGEST_STEP = 0.01
_SHORTEST_STEP = 1e-10
# In one step the branch may turn by this angle, and a multiplier near the circle move this far.
_TURN = 0.1
_DRIFT = 0.04
_CORRECTED = 1e-12
_ASKEW = 1e3
_MOST_STEPS = 6000
# A branch this many times larger than its variables' sizes has gone to infinity.
_INFINITE = 1e7
# A border at which a curve ends by its nature is approached to within this.
_BORDER = 2e-4
# Beyond this multiplier, one point no longer fixes its whole cycle to enough digits.
UNSTABLE = 1e6


@dataclass(frozen=True, eq=False)
class Node:
    """A point of a branch, with its tangent in the original units."""

    point: Array
    tangent: Array
    multipliers: Array
    piece: Array
    # On a Neimark-Sacker curve, the sum of the critical pair.
    trace: float | None = None

    @functools.cached_property
    def signature(self) -> tuple[int, ...]:
        """What changes at a bifurcation, and at nothing else. A neutral saddle changes none."""
        outside = self.multipliers[abs(self.multipliers) > 1 + ON_CIRCLE]
        real = outside.real[outside.imag == 0]
        return len(outside), int((real > 0).sum()) % 2, int((real < 0).sum()) % 2


@dataclass(frozen=True, eq=False)
class Curve:
    nodes: list[Node]
    # The points at which it could be followed no further, inside the range.
    stalls: list[Array]


class Follower:
    """Follows branches within a range of the parameter, which is the last coordinate."""

    # Whether the first node beyond a border belongs to the curve.
    keeps_border = False

    def __init__(self, jets: Jets, scale: Array, low: float, high: float) -> None:
        self.jets, self.scale, self.low, self.high = jets, scale, low, high

    def units(self, point: Array) -> Array:
        """Return the lengths that count as 1 near a point."""
        return np.concatenate([self.scale + abs(point[:-1]), (self.high - self.low,)])

    def distances(self, points: Array, to: Array) -> Array:
        """Return how far points are from another, in its units."""
        offsets = self.jets.angles.shortest(points - to) / self.units(to)
        return np.asarray(np.linalg.norm(offsets, axis=-1))

    def scaled(self, point: Array, units: Array) -> tuple[Array, Array]:
        """Return f(x) - x and its derivatives in the given units."""
        residual, slopes = self.jets.linearised(point)
        return residual / units[: self.jets.size], slopes * units / units[: self.jets.size, None]

    def multipliers(self, point: Array, slopes: Array) -> Array:
        """Return the multipliers at a point, given what `scaled` returned for it."""
        return self.jets.multipliers(slopes)

    def inside(self, point: Array) -> bool:
        """Tell whether a point's parameters are within their ranges."""
        return bool(self.low <= point[-1] <= self.high)

    def ends(self, last: Node, node: Node) -> bool:
        """Tell whether a step crosses a border beyond which the curve means nothing.

        A cycle ends where it shrinks onto one of half its period, or grows too unstable.
        """
        if self.jets.period > 1 and abs(node.multipliers[0]) > UNSTABLE:
            return True
        if self.jets.period // self.jets.season % 2:
            return False
        orbits = self.jets.orbit(np.array([last.point, node.point]))
        splits = self.jets.angles.shortest(np.subtract(*np.split(orbits, 2))) / self.units(
            last.point
        )
        return bool((splits[:, 0] * splits[:, 1]).sum() <= 0)

    def node(self, point: Array, heading: Array) -> Node | None:
        """Describe a fixed point, with the tangent that is nearest to a heading."""
        units = self.units(point)
        slopes = self.scaled(point, units)[1]
        if not np.isfinite(slopes).all():
            return None
        tangent = _kernel(_balanced(slopes)[0], heading / units)
        values = self.multipliers(point, slopes)
        return Node(point, tangent * units, values, self.jets.piece(point))

    def correct(self, guess: Array, across: Array) -> Array | None:
        """Find the fixed point on the plane through `guess` that the direction `across` crosses."""
        units, point = self.units(guess), guess.copy()
        normal = across / units / _length(across / units)
        previous, matrix, side = np.inf, np.empty((len(point),) * 2), np.zeros(len(point))
        matrix[-1], floor = normal, 1e-3 * _CORRECTED * self.scale
        for _ in range(12):
            residual, slopes = self.scaled(point, units)
            matrix[:-1], rows = _balanced(slopes)
            side[:-1] = residual / rows
            try:
                step = np.linalg.solve(matrix, side)
            except np.linalg.LinAlgError:
                return None if residual.any() else point
            point -= step * units
            # A branch that runs along an axis must stay exactly on it.
            state = point[: len(self.scale)]
            state[abs(state) <= floor] = 0.0
            length = _length(step)
            # Beside a branch point, rounding stops the steps from shrinking any further.
            if length <= _CORRECTED or previous / 2 < length <= 1e3 * _CORRECTED:
                return point
            if not length < previous:
                return None
            # The steps shrink as squares, so the next would be below rounding.
            if length <= 1e-7 and length**3 < 1e-17 * previous**2 < np.inf:
                return point
            previous = length
        return None

    def between(self, first: Node, second: Node, share: float) -> Node | None:
        """Return the point of the branch that lies this far along a chord."""
        chord = second.point - first.point
        # Hermite's cubic keeps the guess on this branch where another crosses it.
        length = np.linalg.norm(chord / self.units(first.point))
        bend = (1 - share) * (length * first.tangent - chord) - share * (
            length * second.tangent - chord
        )
        near = length < 1e-4
        guess = first.point + share * chord + (0 if near else share * (1 - share) * bend)
        point = self.correct(guess, chord)
        return None if point is None else self.node(point, chord)

    def trace(self, seed: Array) -> Curve | None:
        """Follow the branch through a fixed point in both directions."""
        start = self.node(seed, np.eye(len(seed))[-1])
        if start is None:
            return None
        ahead, closed, stalled = self.walk(start)
        stalls = [ahead[-1].point] * stalled
        if closed:
            return Curve(ahead, stalls)
        behind, _, stalled = self.walk(_reversed(start))
        return Curve(
            [*map(_reversed, behind[:0:-1]), *ahead], stalls + [behind[-1].point] * stalled
        )

    def passes_through(self, nodes: list[Node], point: Array, points: Array | None = None) -> bool:
        """Tell whether a fixed point lies on a traced branch, whose `points` may be given."""
        units, shortest = self.units(point), self.jets.angles.shortest
        points = np.array([node.point for node in nodes]) if points is None else points
        offsets = shortest(points - point) / units
        if (np.linalg.norm(offsets, axis=1) <= SAME).any():
            return True
        chords = np.diff(points, axis=0) / units
        squares = (chords**2).sum(axis=1)
        shares = -(offsets[:-1] * chords).sum(axis=1) / squares
        nearest = offsets[:-1] + np.clip(shares, 0, 1)[:, None] * chords
        for i in np.flatnonzero((nearest**2).sum(axis=1) <= _TURN**2 * squares):
            found = self.correct(
                point + (offsets[i] + shares[i] * chords[i]) * units, chords[i] * units
            )
            if found is not None and np.linalg.norm(shortest(found - point) / units) <= SAME:
                return True
        return False

    def walk(self, start: Node, length: float = _LONGEST_STEP / 4) -> tuple[list[Node], bool, bool]:
        """Return the nodes ahead, whether they close a loop, and whether they end in a stall.

        When the time is up it returns what it has, and the caller says so.
        """
        nodes = [start]
        while length > _SHORTEST_STEP and len(nodes) < _MOST_STEPS:
            if overdue():
                return nodes, False, False
            last = nodes[-1]
            guess = last.point + length * last.tangent
            point = self.correct(guess, last.tangent)
            node = None if point is None else self.node(point, last.tangent)
            if node is None or not self.smooth(last, node, guess, length):
                length /= 2
                continue
            if self.ends(last, node):
                if length <= _BORDER:
                    return [*nodes, node] if self.keeps_border else nodes, False, False
                length /= 2
                continue
            if (
                len(nodes) > 5
                and self._near(start, node, length)
                and self.passes_through([last, node], start.point)
            ):
                # A loop may have gone round a circle.
                back = self.jets.angles.unwrapped(np.array([last.point, start.point]))[1]
                return [*nodes, replace(start, point=back)], True, False
            nodes.append(node)
            if not self.inside(node.point):
                return nodes, False, False
            size = np.max(abs(node.point[: len(self.scale)]) / self.scale)
            if size > _INFINITE:
                return nodes, False, False
            # Far out, a branch may take longer strides towards its pole.
            stride = _LONGEST_STEP * (20 if size > 100 else 1)
            reach = abs(node.tangent / self.units(node.point))[len(self.scale) :].max()
            length = min(1.6 * length, stride, _LONGEST_STEP / max(reach, 1e-300))
        return nodes, False, True

    def _near(self, one: Node, other: Node, length: float) -> bool:
        offset = self.jets.angles.shortest(one.point - other.point) / self.units(other.point)
        return _length(offset) <= 3 * length + 2 * SAME

    def smooth(self, last: Node, node: Node, guess: Array, length: float) -> bool:
        """Tell whether a step was short enough to have stayed on its curve."""
        units = self.units(last.point)
        before, after = last.tangent / units, node.tangent / units
        turned = _length(before - after / _length(after)) > _TURN
        strayed = _length((node.point - guess) / units) > _TURN * length + _CORRECTED
        # Only multipliers near the circle matter, and at a kink or a collision they jump.
        near = [abs(each.multipliers).clip(0.7, 1.4) for each in (last, node)]
        jumped = abs(near[0] - near[1]).max() > _DRIFT and length > 1e-5
        if self.jets.period > 1:
            # Unstable cycles crowd together, and two with one point alike differ in a later one.
            orbits = self.jets.orbit(np.array([last.point, node.point]))
            moved = self.jets.angles.shortest(np.diff(orbits, axis=1)) / units
            growth = np.diff(np.arcsinh([abs(each.multipliers[0]) for each in (last, node)]))
            jumped |= abs(moved).max() > _TURN / 2 or (abs(growth[0]) > 0.5 and length > 1e-5)
        return not (turned or strayed or jumped)


def _balanced(slopes: Array) -> tuple[Array, Array]:
    """Shrink the rows that are much larger than 1, as that of a fast invader is."""
    rows = np.maximum(abs(slopes).max(axis=1), 1.0)
    return slopes / rows[:, None], rows


def _length(vector: Array) -> float:
    return math.sqrt(vector @ vector)


def _kernel(slopes: Array, heading: Array) -> Array:
    """Return the unit vector that the slopes send to 0, on the side of a heading."""
    last = np.zeros(len(heading))
    last[-1] = 1.0
    # Where the heading is any guide, one linear system does the work of a decomposition.
    with contextlib.suppress(np.linalg.LinAlgError):
        found = np.linalg.solve(np.vstack([slopes, heading / _length(heading)]), last)
        if (length := _length(found)) < _ASKEW:
            return found / length
    found = np.linalg.svd(slopes)[2][-1]
    return found if found @ heading >= 0 else -found


def _reversed(node: Node) -> Node:
    return replace(node, tangent=-node.tangent)
