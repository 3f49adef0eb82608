"""Whole commands, each in a process of its own: their waiting time and their memory."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import dynmaps
from benchmarks.workload import Row, load

_REPEATS, _PAIRS = 5, 15
PAPERS = {
    "cannibalism": "r",
    "ratio_dependent": "a",
    "holling_iv": "c",
    "lotka_volterra": "c",
    "celik_duman": "r",
}


def run(
    folder: str, *arguments: str, cache: str = "cache", package: Path | None = None
) -> tuple[float, int]:
    """Return the seconds and the peak memory of a command. `package` holds another dynmaps."""
    settings = {"DYNMAPS_CACHE": str(Path(folder, cache))}
    settings |= {"PYTHONPATH": str(package)} if package else {}
    return python(folder, "-m", "dynmaps", *arguments, **settings)


def python(folder: str, *arguments: str, **settings: str) -> tuple[float, int]:
    environment = os.environ | settings
    # An installed package has its bytecode, and a checkout should be allowed to keep its own.
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    start = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, *arguments],
        cwd=folder,
        env=environment,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
    ) as process:
        complaint = process.stderr.read()
        _, status, usage = os.wait4(process.pid, 0)
    # `check` exits with 3 when it finds a false claim.
    if os.waitstatus_to_exitcode(status) not in (0, 3):
        raise SystemExit(complaint.decode())
    return time.perf_counter() - start, usage.ru_maxrss


def timed(what: str, limit: float, times: list[float]) -> Row:
    """Report the median of some times against a limit."""
    median, spread = statistics.median(times), f"{min(times):.2f} to {max(times):.2f} s"
    return Row(what, f"{median:.2f} s", f"<= {limit} s", median <= limit, spread)


def waiting() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        yield timed("dynmaps --help", 0.3, [run(folder, "--help")[0] for _ in range(_REPEATS)])


def first_picture() -> Iterator[Row]:
    """Race `script.py` to the same diagram: with empty caches, again, and after an edit to both."""
    script, spec = Path(__file__).with_name("script.py").read_text(), load("lotka_volterra").spec
    targets = {"with empty caches": 1.8, "run again": 0.85, "after an edit to an equation": 1.2}
    times = {when: list[tuple[float, float]]() for when in targets}
    for _ in range(_PAIRS):
        with tempfile.TemporaryDirectory() as folder:
            for when, death in zip(targets, ("1", "1", "1.01"), strict=True):
                for name, text, old in (("script.py", script, "c * x"), ("mine.yaml", spec, "c*x")):
                    assert f"{old} - 1)" in text
                    if when != "run again":
                        edited = text.replace(f"{old} - 1)", f"{old} - {death})")
                        Path(folder, name).write_text(edited, encoding="utf-8")
                mine = run(folder, "sweep", "mine.yaml", "--plot", "mine.png")[0]
                times[when].append((mine, python(folder, "script.py")[0]))
    for when, target in targets.items():
        yield share_row(f"a diagram, {when}: a script", times[when], target)


def share_row(what: str, pairs: list[tuple[float, float]], target: float) -> Row:
    """Report our time over a baseline's, as the median over pairs of runs."""
    share = statistics.median(mine / theirs for mine, theirs in pairs)
    mine, theirs = map(statistics.median, zip(*pairs, strict=True))
    detail = f"{mine:.2f} against {theirs:.2f} s"
    return Row(what, f"{share:.2f}x", f"<= {target}x", share <= target, detail)


def mathematics() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        for model, name in PAPERS.items():
            line = ("analyze", model, "--vary", name)
            times = [run(folder, *line, cache=f"cache{i}")[0] for i in range(3)]
            yield timed(f"analyze {model}", 5, times)
        for model in PAPERS:
            yield timed(f"generate {model}", 30, [run(folder, "generate", model)[0]])


def derivations() -> Iterator[Row]:
    """Each run starts with an empty cache."""
    with tempfile.TemporaryDirectory() as folder:
        times = {
            model: [
                run(folder, "derive", model, cache=f"cache{i}")[0]
                for i in range(3 if model in PAPERS else 1)
            ]
            for model in dynmaps.Model.list()
        }
    for model in PAPERS:
        yield timed(f"derive {model}", 15, times[model])
    slowest = max(times, key=lambda model: max(times[model]))
    yield timed(f"derive {slowest}, the slowest bundled model", 60, times[slowest])


def global_dynamics() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        for model, value, x, y in (
            ("henon", "a=1.07", "-2:2", "-1:1"),
            ("cannibalism", "r=1", "1:3", "0.001:0.12"),
        ):
            grid = ("--set", value, "--vary", f"x={x}:1000", "--vary", f"y={y}:1000")
            times = [run(folder, "basins", model, *grid, cache=f"{model}{i}")[0] for i in range(3)]
            yield timed(f"1000 x 1000 basins of {model}, cold", 10, times)


def memory() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        sweep = ("sweep", "lotka_volterra", "--keep", "200", "--steps")
        _, short, long = (run(folder, *sweep, steps)[1] for steps in ("5000", "5000", "500000"))
    ratio = long / short
    yield Row("peak memory at 100 times the steps", f"{ratio:.2f}x", "<= 1.05x", ratio <= 1.05)


def large_map() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "ring.yaml").write_text(load("ring_32").spec, encoding="utf-8")
        sweep = ("sweep", "ring.yaml", "--vary", "a=1.5:1.95:64")
        yield timed("a ring of 32, 64 whole spectra, cold", 30, [run(folder, *sweep)[0]])


def store() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        names = (f"run{i}.zarr" for i in range(9))

        def plane(side: int, *flags: str) -> tuple[float, int]:
            vary = ("--vary", f"a=1:4:{side}", "--vary", f"c=1.5:3:{side}")
            return run(folder, "sweep", "lotka_volterra", *vary, "--out", next(names), *flags)

        plane(16)
        start = plane(16)[0]
        # The smaller plane is run before and after, since the machine's speed drifts.
        before, (large, peak), after = plane(1295)[0], plane(4096), plane(1295)[0]
        drawing = run(folder, "plot", "run3.zarr")[1]
    unit = 1 if sys.platform == "darwin" else 1024
    for what, size in (("4096 x 4096 into a store", peak * unit), ("drawing it", drawing * unit)):
        yield Row(f"{what}: peak memory", f"{size / 1e9:.2f} GB", "< 1 GB", size < 1e9)
    small = (before + after) / 2 - start
    ratio, detail = (large - start) / small, f"{large - start:.1f} against {small:.1f} s"
    yield Row("the same: a tenth of the points", f"{ratio:.1f}x", "<= 11x", ratio <= 11, detail)
