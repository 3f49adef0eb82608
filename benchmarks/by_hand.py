"""The sweep as a numba user would write it: `prange` over values, one scalar orbit for each.

It is given every easy saving: a hand-simplified Jacobian, one tangent vector with the
determinant for the second exponent, and no logarithm during the transient.
"""

import math

import numba
import numpy as np


@numba.njit(inline="always")
def lotka_volterra(x, y, c):
    return lotka_volterra_plane(x, y, (3.5, c))


@numba.njit(inline="always")
def lotka_volterra_plane(x, y, pair):
    a, b, c = pair[0], 4.8, pair[1]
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


@numba.njit(inline="always")
def beddington(x, y, a):
    r, escape = 2.2, math.exp(-a * y)
    host = math.exp(r * (1 - x)) * escape
    x1 = x * host
    return x1, x * (1 - escape), host - r * x1, -a * x1, 1 - escape, a * x * escape


@numba.njit(inline="always", error_model="numpy")
def arctangent(x, y, a):
    x1 = 0.7 * x - a * math.atan(4 * x) + y + 0.3
    return x1, 0.2 * x, 0.7 - 4 * a / (1 + 16 * x * x), 1.0, 0.2, 0.0


@numba.njit(inline="always")
def tangent(x, y, a):
    t = math.tan(0.7 * x)
    return 1 - a * x * t + y, 0.3 * x, -a * (t + 0.7 * x * (1 + t * t)), 1.0, 0.3, 0.0


@numba.njit(inline="always", error_model="numpy")
def ikeda(x, y, u):
    inverse = 1 / (1 + x * x + y * y)
    angle, rate = 0.4 - 6 * inverse, 12 * inverse * inverse
    cosine, sine = u * math.cos(angle), u * math.sin(angle)
    p, q = x * cosine - y * sine, x * sine + y * cosine
    by_x, by_y = rate * x, rate * y
    return 1 + p, q, cosine - q * by_x, -sine - q * by_y, sine + p * by_x, cosine + p * by_y


@numba.njit(inline="always", error_model="numpy")
def hassell_delayed(x, y, r):
    a, b = 0.1, 6.5
    crowding = 1 + x + a * y
    factor = r * crowding**-b
    x1 = x * factor
    slope = -b * x1 / crowding
    return x1, x, factor + slope, a * slope, 1.0, 0.0


@numba.njit(inline="always")
def henon_3d(x, a, image, jacobian):
    image[0], image[1], image[2] = a - x[1] * x[1] - 0.1 * x[2], x[0], x[1]
    jacobian[0, 1], jacobian[0, 2], jacobian[1, 0], jacobian[2, 1] = -2 * x[1], -0.1, 1.0, 1.0


def ring(size):
    """Return the map of `size` coupled logistic maps, in the form of `henon_3d`."""

    @numba.njit(inline="always")
    def model(x, a, image, jacobian):
        for i in range(size):
            j, k = (i + size - 1) % size, (i + 1) % size
            image[i] = 1 - a * (0.9 * x[i] * x[i] + 0.05 * (x[j] * x[j] + x[k] * x[k]))
            jacobian[i, i] = -1.8 * a * x[i]
            jacobian[i, j], jacobian[i, k] = -0.1 * a * x[j], -0.1 * a * x[k]

    return model


def gram_schmidt_sweeper(model, size):
    """Compile the sweep for a map that fills in its image and its Jacobian."""
    axes = np.linalg.qr(np.random.default_rng(0).normal(size=(size, size)))[0].copy()

    @numba.njit(parallel=True, error_model="numpy")
    def sweep(values, start, transient, steps):
        exponents = np.empty((len(values), size))
        for point in numba.prange(len(values)):
            x, frame, sums = start.copy(), axes.copy(), np.zeros(size)
            image, vector, jacobian = np.empty(size), np.empty(size), np.zeros((size, size))
            for n in range(transient + steps):
                model(x, values[point], image, jacobian)
                for k in range(size):
                    x[k] = image[k]
                    for i in range(size):
                        total = 0.0
                        for j in range(size):
                            total += jacobian[i, j] * frame[k, j]
                        vector[i] = total
                    for earlier in range(k):
                        along = 0.0
                        for i in range(size):
                            along += vector[i] * frame[earlier, i]
                        for i in range(size):
                            vector[i] -= along * frame[earlier, i]
                    square = 0.0
                    for i in range(size):
                        square += vector[i] * vector[i]
                    length = math.sqrt(square)
                    for i in range(size):
                        frame[k, i] = vector[i] / length
                    if n >= transient:
                        sums[k] += math.log(length)
            for k in range(size):
                exponents[point, k] = sums[k] / steps
        return exponents

    return sweep


def follower(model):
    """Compile a loop that records one orbit of a planar map. The Jacobian is optimised away."""

    @numba.njit(error_model="numpy")
    def orbit(value, x, y, steps):
        states = np.empty((steps + 1, 2))
        states[0, 0], states[0, 1] = x, y
        for n in range(steps):
            x, y = model(x, y, value)[:2]
            states[n + 1, 0], states[n + 1, 1] = x, y
        return states

    return orbit


def sweeper(model, parallel=True):
    """Compile the sweep for one of the planar maps."""

    @numba.njit(parallel=parallel, error_model="numpy")
    def sweep(values, start, transient, steps):
        exponents = np.empty((len(values), 2))
        for point in numba.prange(len(values)):
            x, y, u, v = start[0], start[1], 0.6, 0.8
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
