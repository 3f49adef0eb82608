"""The equations of a bifurcation curve in two parameters, for continuation to follow.

They are minimally extended systems: each adds one equation to f(x) = x, with its exact gradient.
Govaerts et al. (2007) get it from a bordered matrix. Here it is a least singular value, or the
product of the critical pair less 1, so no bordering vector has to be kept up to date.
"""

import contextlib
import itertools
from dataclasses import replace

import numpy as np

from dynmaps.calculus.continuation import Follower, Node
from dynmaps.calculus.jets import Jets
from dynmaps.calculus.multipliers import Array, multipliers
from dynmaps.calculus.uncertainty import BREAKDOWNS, is_positive

# On a transcritical curve, the equation that was left out holds to this.
_PERSISTS = 1e-9
# A curve this little outside the box is on its edge.
_AT_THE_EDGE = 1e-9
# The least error of a number that is made of terms near 1, however little a shake changes it.
_ROUNDING = 1e-14


class CurveFollower(Follower):
    """Follows the points (x, a, b) at which a fixed point or a cycle is critical in one way."""

    keeps_border = True

    def __init__(self, kind: str, jets: Jets, scale: Array, box: Array) -> None:
        super().__init__(jets, scale, *box[1])
        self.kind, self.box, self._sides = kind, box, np.ptp(box, axis=1)
        # The trace of the pair at the last node.
        self.hint: float | None = None

    def units(self, point: Array) -> Array:
        return np.concatenate([self.scale + abs(point[:-2]), self._sides])

    def inside(self, point: Array) -> bool:
        reach = _AT_THE_EDGE * self._sides
        return bool(
            ((self.box[:, 0] - reach <= point[-2:]) & (point[-2:] <= self.box[:, 1] + reach)).all()
        )

    def multipliers(self, point: Array, slopes: Array) -> Array:
        return self.jets.multipliers(self.plain(point, self.units(point))[1])

    def ends(self, last: Node, node: Node) -> bool:
        # Past a 1:1 or a 1:2 resonance the pair is real: a neutral saddle, and no bifurcation.
        return abs(node.trace or 0) > 2 or super().ends(last, node)

    def correct(self, guess: Array, across: Array) -> Array | None:
        point = super().correct(guess, across)
        if point is None or self.kind != "transcritical":
            return point
        residual, slopes = self.plain(point, self.units(point))
        return point if abs(residual).max() <= _PERSISTS * max(1, abs(slopes).max()) else None

    # f(x) - x and its derivatives, without the equation that `scaled` adds here.
    plain = Follower.scaled

    def bent(self, point: Array, units: Array, left: Array, right: Array) -> Array:
        """Return the gradient of the sum of left[k] @ slopes @ right[k], all in the given units."""
        directions = right * units[: right.shape[-1]]
        forms = self.jets.form(point, directions[:, None], np.diag(units)[None])
        return np.einsum("ki,kwi->w", left / units[:-2], forms)

    def scaled(self, point: Array, units: Array) -> tuple[Array, Array]:
        residual, slopes = self.plain(point, units)
        if np.isfinite(slopes).all():
            with contextlib.suppress(*BREAKDOWNS):
                return self._extended(point, units, residual, slopes)
        return np.full(len(point) - 1, np.nan), np.full((len(point) - 1, len(point)), np.nan)

    def is_regular(self, point: Array) -> bool:
        """Tell whether the equations define one curve through a point.

        They do not where the added one holds all around, as in a map that always preserves area.
        """
        units = self.units(point)

        def independence(at: Array) -> float:
            if not np.isfinite(slopes := self.scaled(at, units)[1]).all():
                return np.nan
            rows = np.maximum(abs(slopes).max(axis=1, keepdims=True), 1.0)
            return float(np.linalg.svd(slopes / rows, compute_uv=False)[-1] - _ROUNDING)

        return is_positive(independence, point, units)

    def has_complex_pair(self, node: Node) -> bool:
        """Tell whether the pair of a Neimark-Sacker curve is off the real axis beyond its error."""
        self.hint = node.trace

        def discriminant(at: Array) -> float:
            pair = self.pair(multipliers(self.jets.jacobian(at)))
            return float(-((pair[0] - pair[1]) ** 2).real - _ROUNDING)

        return is_positive(discriminant, node.point, self.units(node.point))

    def _extended(
        self, point: Array, units: Array, residual: Array, slopes: Array
    ) -> tuple[Array, Array]:
        size = len(residual)
        if self.kind == "transcritical":
            return self._crossing(point, units, residual, slopes)
        if self.kind == "neimark-sacker":
            test, left, right = self._product_of_pair(slopes[:, :size] + np.eye(size))
        else:
            # The least singular value of A - I, or of A + I.
            u, strengths, v = np.linalg.svd(
                slopes[:, :size] + 2 * (self.kind == "flip") * np.eye(size)
            )
            test, left, right = strengths[-1], u[:, -1:].T, v[-1:]
        return np.append(residual, test), np.vstack([slopes, self.bent(point, units, left, right)])

    def node(self, point: Array, heading: Array) -> Node | None:
        if (node := super().node(point, heading)) is not None and self.kind == "neimark-sacker":
            self.hint = float(self.pair(node.multipliers).sum().real)
            return replace(node, trace=self.hint)
        return node

    def walk(self, start: Node, *length: float) -> tuple[list[Node], bool, bool]:
        self.hint = start.trace
        return super().walk(start, *length)

    def pair(self, values: Array) -> Array:
        """Return the two multipliers whose product is 1. Of two such pairs, the one followed."""
        pairs = np.array(list(itertools.combinations(values, 2)))
        misses = abs(pairs.prod(axis=1) - 1) + 10 * abs(pairs.sum(axis=1).imag)
        if self.hint is not None:
            misses += abs(pairs.sum(axis=1) - self.hint)
        return pairs[np.argmin(misses)]

    def _product_of_pair(self, A: Array) -> tuple[float, Array, Array]:
        """Return the determinant of A on the pair's plane less 1, and its gradient's vectors."""
        pair = self.pair(multipliers(A))
        u, _, v = np.linalg.svd(A @ A - pair.sum().real * A + pair.prod().real * np.eye(len(A)))
        Q = v[-2:].T
        P = np.linalg.pinv(u[:, -2:].T @ Q) @ u[:, -2:].T
        plane = P @ A @ Q
        adjugate = np.trace(plane) * np.eye(2) - plane
        return float(np.linalg.det(plane) - 1), adjugate @ P, Q.T

    def _crossing(
        self, point: Array, units: Array, residual: Array, slopes: Array
    ) -> tuple[Array, Array]:
        """Two sheets of fixed points cross, so one combination of the equations has no slope.

        That combination gives way to its two derivatives across the crossing.
        """
        u, _, v = np.linalg.svd(slopes)
        kernel, left = v[-3:], u[:, -1]
        forms = self.jets.form(point, (kernel * units)[:, None], np.diag(units)[None])
        curvature = forms @ (left / units[:-2])
        if not np.isfinite(curvature).all():
            raise np.linalg.LinAlgError("the curvature is not finite")
        across = np.linalg.eigh(curvature @ kernel.T)[1][:, [0, 2]].T
        rest = u[:, :-1].T
        values = np.append(rest @ residual, across @ kernel @ (left @ slopes))
        return values, np.vstack([rest @ slopes, across @ curvature])
