"""The sweep as a numba user would write it: `prange` over values, one scalar orbit for each.

It is given every easy saving: a hand-simplified Jacobian, one tangent vector with the
determinant for the second exponent, and no logarithm during the transient.
"""

import math

import numba
import numpy as np


@numba.njit(inline="always")
def lotka_volterra(x, y, c):
    a, b = 3.5, 4.8
    prey, predator = math.exp(a - b * x - y), math.exp(c * x - 1)
    x1, y1 = x * prey, y * predator
    return x1, y1, prey - b * x1, -x1, c * y1, predator


@numba.njit(inline="always", error_model="numpy")
def holling_iv(x, y, c):
    alpha, beta, a, b, d = 0.19, 1.0, 0.0001, 0.75, 0.3
    response, harvest, ratio = 1 / (x * x / alpha + x + beta), 1 / (x + b), y / x
    prey = math.exp(1 - x - y * response - a * harvest)
    predator = math.exp(c * (1 - d * ratio))
    x1, y1 = x * prey, y * predator
    slope = -1 + y * (2 * x / alpha + 1) * response**2 + a * harvest**2
    feedback = c * d * ratio * predator
    return x1, y1, prey + x1 * slope, -x1 * response, feedback * ratio, predator - feedback


@numba.njit(inline="always")
def celik_duman(x, y, r):
    a = 0.95
    x1, y1 = x + r * x * (1 - x) - a * x * y, y + a * y * (x - y)
    return x1, y1, 1 + r * (1 - 2 * x) - a * y, -a * x, a * y, 1 + a * (x - 2 * y)


def sweeper(model):
    """Compile the sweep for one of the maps above."""

    @numba.njit(parallel=True, error_model="numpy")
    def sweep(values, x0, y0, transient, steps):
        exponents = np.empty((len(values), 2))
        for point in numba.prange(len(values)):
            x, y, u, v = x0, y0, 0.6, 0.8
            stretch = area = 0.0
            for n in range(transient + steps):
                x, y, j00, j01, j10, j11 = model(x, y, values[point])
                u, v = j00 * u + j01 * v, j10 * u + j11 * v
                length = math.sqrt(u * u + v * v)
                u, v = u / length, v / length
                if n >= transient:
                    stretch += math.log(length)
                    area += math.log(abs(j00 * j11 - j01 * j10))
            exponents[point, 0] = max(stretch, area - stretch) / steps
            exponents[point, 1] = min(stretch, area - stretch) / steps
        return exponents

    return sweep
