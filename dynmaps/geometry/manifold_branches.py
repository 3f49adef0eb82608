"""A branch of a manifold in the plane, and how finely it is drawn.

Lengths are in units of the view, and grow with the distance from it.
"""

from dataclasses import dataclass, field

import numpy as np

from dynmaps.calculus.angles import Angles
from dynmaps.calculus.multipliers import Array

# Neighbouring points are at most this far apart, and the curve turns by at most this angle at one.
LONGEST = 0.01
TURN = 0.1
# A corner, such as the image of a fold, is resolved only down to this.
SHORTEST = 1e-6
# A branch has arrived when a whole step of the map adds less than this to it.
ARRIVED = 1e-5
FAR = 1e3
MOST_POINTS = 20_000
LATE = "the time limit"


@dataclass
class Growth:
    points: list[Array] = field(default_factory=list)
    # Why it ends, or nothing while it can go on.
    end: str = ""


class View:
    """Measures lengths in and around a box."""

    def __init__(self, box: Array, angles: Angles) -> None:
        self.centre, self.size, self._angles = box.mean(axis=1), np.ptp(box, axis=1), angles

    def gap(self, points: Array, others: Array) -> Array:
        """Return the way from the others to the points, in views."""
        return self._angles.shortest(points - others) / self.size

    def chords(self, path: Array) -> Array:
        return self.gap(path[1:], path[:-1])

    def outside(self, points: Array) -> Array:
        """Return how many views away from the box the points are."""
        return np.maximum(abs(self.gap(points, self.centre)).max(axis=-1) - 0.5, 0)

    def stretch(self, points: Array) -> Array:
        """Return how much longer a step may be there than inside."""
        return 1 + 10 * self.outside(points)
