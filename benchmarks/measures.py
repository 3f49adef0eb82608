"""What each measure costs, on the usual workload; and the tangency of Hénon's map."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.commands import run, timed
from benchmarks.workload import STEPS, VALUES, Row, load, ours, race, values
from tests.plain_measures import FREQUENCIES, entropy

_AVERAGES = "mean,min,max,sd"
# The baselines take this many of the orbits, evenly spread, and their time is scaled up.
_SAMPLED = 64


def _zero_one(series: np.ndarray) -> float:
    """The displacements at all frequencies at once, each by the transform of its walk."""
    count, n = len(series), np.arange(1, len(series) // 10 + 1)
    turns = np.exp(1j * FREQUENCIES[:, None] * np.arange(count + 1))
    walks = np.cumsum(np.append(0, series - series.mean()) * turns, axis=1)
    products = np.fft.ifft(abs(np.fft.fft(walks, 6144)) ** 2).real[:, n]
    sums = np.cumsum(abs(walks) ** 2, axis=1)
    squares = (sums[:, -1:] - sums[:, n - 1] + sums[:, count - n] - 2 * products) / (count + 1 - n)
    squares, lags = squares - squares.mean(axis=1, keepdims=True), n - n.mean()
    return np.median(squares @ lags / np.linalg.norm(squares, axis=1) / np.linalg.norm(lags))


def measures() -> Iterator[Row]:
    for model, retire in (
        ("lotka_volterra", True),
        ("lotka_volterra", False),
        ("beddington", True),
    ):
        runs = [ours(model, values(model), retire=retire, measure=m) for m in (None, _AVERAGES)]
        for each in runs:
            each()
        plain, summed = race(*runs)
        what = (
            f"the four averages over a plain sweep: {model}, retiring {'on' if retire else 'off'}"
        )
        detail = f"{summed * 1e3:.0f} against {plain * 1e3:.0f} ms"
        yield Row(what, f"{summed / plain:.2f}x", "<= 1.3x", summed <= 1.3 * plain, detail)
    for name, baseline in (("entropy", entropy), ("zero_one", _zero_one)):
        yield _against(name, baseline)


def _against(name, baseline) -> Row:
    """Our time includes the orbits and their exponents. The baseline is handed its states."""
    grid = values("lotka_volterra")
    some = load("lotka_volterra").sweep(
        {"c": grid[:: VALUES // _SAMPLED]}, keep=STEPS, measure=name
    )
    series = np.ascontiguousarray(some["samples"].values[..., 0])
    chaotic = some["chaotic"].values
    np.testing.assert_allclose([baseline(x) for x in series[chaotic]], some[name][chaotic], 1e-6)
    with np.errstate(all="ignore"):
        runs = ours("lotka_volterra", grid, measure=name), lambda: [baseline(x) for x in series]
        mine, theirs = race(*runs, rounds=3)
    theirs *= VALUES / _SAMPLED
    detail = f"{mine:.3f} against {theirs:.1f} s"
    ratio = theirs / mine
    return Row(f"{name}: NumPy, orbit by orbit", f"{ratio:.0f}x", ">= 20x", ratio >= 20, detail)


def tangency() -> Iterator[Row]:
    times = []
    for _ in range(3):
        with tempfile.TemporaryDirectory() as folder:
            times.append(run(folder, "manifolds", "henon", "--vary", "a", "--out", "a.json")[0])
            (found,) = json.loads(Path(folder, "a.json").read_text())["tangencies"]
        if abs(found["value"] - 1.1535698112) > 1e-10:
            raise SystemExit(f"the tangency is at {found['value']}")
    yield timed("manifolds henon --vary a", 20, times)
    for line in ("basins henon --vary a", "curves henon --vary a --vary b=0.1:0.4 --homoclinic"):
        with tempfile.TemporaryDirectory() as folder:
            yield timed(line, 120, [run(folder, *line.split())[0]])
