"""The measures by their plain definitions, on one orbit's states."""

import numpy as np

FREQUENCIES = np.pi / 5 * (1 + 3 * (np.arange(1, 101) * (5**0.5 - 1) / 2 % 1))


def zero_one(series, centred=False):
    """Gottwald and Melbourne's own form takes the oscillating term off the displacement."""
    series = series - series.mean() * centred
    n, c = np.arange(1, len(series) // 10 + 1), FREQUENCIES[:, None]
    walks = np.cumsum(np.append(0, series) * np.exp(1j * c * np.arange(len(series) + 1)), axis=1)
    squares = np.array([(abs(walks[:, k:] - walks[:, :-k]) ** 2).mean(axis=1) for k in n]).T
    squares -= series.mean() ** 2 * (1 - np.cos(n * c)) / (1 - np.cos(c))
    return np.median([np.corrcoef(n, each)[0, 1] for each in squares])


def sali(jacobians):
    size = len(jacobians[0])
    vectors = np.linalg.qr(np.random.RandomState(2).standard_normal((size, 2)))[0]
    for each in jacobians:
        vectors = each @ vectors
        vectors /= np.linalg.norm(vectors, axis=0)
    return min(np.linalg.norm(vectors @ [1, sign]) for sign in (1, -1))


def entropy(series, order=4):
    windows = np.lib.stride_tricks.sliding_window_view(series, order)
    codes = np.argsort(windows, axis=1, kind="stable") @ order ** np.arange(order)
    shares = np.unique(codes, return_counts=True)[1] / len(codes)
    return -(shares * np.log(shares)).sum() / np.log(np.arange(1, order + 1)).sum()
