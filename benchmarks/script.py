"""A bifurcation diagram with both Lyapunov exponents, as a numba user would write it.

Its picture has the size, the resolution and the labels of ours. It finds no periods.
"""

import math

import matplotlib.pyplot as plt
import numpy as np
from numba import njit


@njit(cache=True)
def sweep(values, a, b, transient, steps, keep):
    samples, exponents = np.empty((len(values), keep, 2)), np.empty((len(values), 2))
    for i in range(len(values)):
        c = values[i]
        x, y, u, v = 0.518, 1.0129, 0.6, 0.8
        stretch = area = 0.0
        for n in range(transient + steps):
            prey, predator = math.exp(a - b * x - y), math.exp(c * x - 1)
            x, y = x * prey, y * predator
            j00, j01, j10, j11 = prey - b * x, -x, c * y, predator
            u, v = j00 * u + j01 * v, j10 * u + j11 * v
            length = math.sqrt(u * u + v * v)
            u, v = u / length, v / length
            if n >= transient:
                stretch += math.log(length)
                area += math.log(abs(j00 * j11 - j01 * j10))
            row = n - transient - steps + keep
            if row >= 0:
                samples[i, row, 0], samples[i, row, 1] = x, y
        exponents[i, 0], exponents[i, 1] = stretch / steps, (area - stretch) / steps
    return samples, exponents


values = np.linspace(1.5, 3, 1000)
samples, exponents = sweep(values, 3.5, 4.8, 1000, 5000, 200)
figure, axes = plt.subplots(3, sharex=True, figsize=(6.8, 6.6), layout="constrained")
for i, name in enumerate(("$x$", "$y$")):
    axes[i].plot(np.repeat(values, 200), samples[..., i].ravel(), ",k")
    axes[i].set_ylabel(name)
lines = axes[2].plot(values, exponents, linewidth=0.7)
axes[2].axhline(0, color="grey", linewidth=0.5)
axes[2].set(xlabel="$c$", ylabel="Lyapunov exponents")
figure.legend(lines, [r"$\lambda_1$", r"$\lambda_2$"], loc="outside lower center", ncols=2)
figure.savefig("script.png", dpi=300)
