"""The sweep beside each baseline."""

import dataclasses
import functools
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from llvmlite import binding

from benchmarks import by_hand, peers
from benchmarks.kernels import fmas_alone
from benchmarks.workload import (
    RANGES,
    STEPS,
    TRANSIENT,
    VALUES,
    Row,
    check_agreement,
    load,
    ours,
    race,
    ratio_row,
    values,
)
from generated import lotka_volterra

_MAIN = "lotka_volterra"


def against_numba() -> Iterator[Row]:
    for model, retire, target in (
        (_MAIN, True, 20),
        (_MAIN, False, 11),
        ("beddington", True, 10),
        ("arctangent", False, 5),
        ("tangent", False, 5),
        ("holling_iv", True, 7),
        ("holling_iv", False, None),
        ("celik_duman", True, 10),
        ("celik_duman", False, None),
    ):
        yield _compare("numba by hand", model, [_by_hand(model)], target, retire)


def with_avx2() -> Iterator[Row]:
    """Compile both sides as for a laptop. numba reads that from the environment when it starts."""
    if not binding.get_host_cpu_features().get("avx2"):
        yield Row(f"{_MAIN} for AVX2", "not run", "", None, "this processor has no AVX2")
        return
    program = "from benchmarks import speed; speed.print_main_row()"
    settings = os.environ | {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""}
    printed = subprocess.check_output([sys.executable, "-c", program], env=settings)
    yield Row(**json.loads(printed))


def print_main_row() -> None:
    row = _compare("numba by hand, AVX2", _MAIN, [_by_hand(_MAIN)], 6, retire=False)
    print(json.dumps(dataclasses.asdict(row)))


def generated_module() -> Iterator[Row]:
    """The same without `Model.sweep`, which adds the dimension, a check of cycles and labels."""
    theirs, grid = _by_hand(_MAIN), {"c": values(_MAIN)}
    for retire, target in ((True, 20), (False, 11)):
        run = functools.partial(lotka_volterra.sweep, grid, retire=retire)
        check_agreement("numba by hand", run().lyapunov, theirs())
        what = f"{_label('its module', retire)}: numba by hand"
        yield ratio_row(what, *race(run, theirs), target)


def other_maps() -> Iterator[Row]:
    for model in ("ikeda", "hassell_delayed", "henon_3d"):
        yield _compare("numba by hand", model, [_by_hand(model)], 6, retire=False)
    for model in ("ring_5", "ring_8"):
        grid = values(model)[::8].copy()
        yield _compare("numba by hand", model, [_by_hand(model, grid)], None, False, 3, grid)


def plane() -> Iterator[Row]:
    model, side = load(_MAIN), 512
    vary = {"a": np.linspace(1, 4, side), "c": np.linspace(*RANGES[_MAIN][1:], side)}
    pairs = np.stack(np.meshgrid(*vary.values(), indexing="ij"), axis=-1).reshape(-1, 2)
    sweep, start = by_hand.sweeper(by_hand.lotka_volterra_plane), _start(_MAIN)
    some = slice(None, None, 97)

    def run() -> np.ndarray:
        return model.sweep(vary)["lyapunov"].values.reshape(-1, 2)

    check_agreement(
        "numba by hand", run()[some], sweep(pairs[some].copy(), start, TRANSIENT, STEPS)
    )
    mine, theirs = race(run, lambda: sweep(pairs, start, TRANSIENT, STEPS), rounds=2)
    yield ratio_row(f"{_MAIN}, {side} x {side}: numba by hand", mine, theirs, 20, side * side)


def against_peers() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        tuned_c = functools.cache(functools.partial(peers.tuned_c, Path(folder)))
        for name, make, target, retire, rounds in (
            ("vectorised C", tuned_c, 1.5, True, 7),
            ("vectorised C", tuned_c, 2, False, 7),
            ("dynlib", peers.dynlib, 100, True, 2),
            ("pynamicalsys, default", functools.partial(peers.pynamicalsys, "QR"), 100, True, 1),
            ("pynamicalsys, planar", functools.partial(peers.pynamicalsys, "ER"), 100, True, 3),
            # Last, since dynlib forks, which JAX's threads would make unsafe.
            ("JAX", peers.jax, None, False, 3),
        ):
            try:
                runs = [functools.partial(sweep, values(_MAIN)) for sweep in make()]
            except (ImportError, peers.UnavailableError) as error:
                yield Row(f"{_MAIN}: {name}", "not run", "", None, str(error))
            else:
                yield _compare(name, _MAIN, runs, target, retire, rounds)


def threads() -> Iterator[Row]:
    many = np.linspace(*RANGES[_MAIN][1:], 16 * VALUES)
    for grid, retire in ((values(_MAIN), False), (values(_MAIN), True), (many, True)):
        runs = [ours(_MAIN, grid, retire=retire, threads=count) for count in (2, 1)]
        runs[0]()
        what = f"{_label(_MAIN, retire)}, {len(grid):,}: two threads, one"
        yield ratio_row(what, *race(*runs), 1.8, len(grid))
    fmas_alone(1)
    two, one = race(lambda: fmas_alone(2), lambda: fmas_alone(1))
    yield Row("FMAs alone: two threads, one", f"{one / two:.2f}x", "", None, "the machine's limit")


def fewer_exponents() -> Iterator[Row]:
    for model, grid in ((_MAIN, values(_MAIN)), ("ring_8", values("ring_8")[::8])):
        runs = [ours(model, grid, retire=False, exponents=count) for count in (None, 1, 0)]
        for run in runs:
            run()
        every, *others = race(*runs, rounds=3)
        for name, seconds in zip(("largest exponent", "no exponents"), others, strict=True):
            yield ratio_row(f"{model}: {name}, all", seconds, every, None, len(grid))


def extinction() -> Iterator[Row]:
    # With a = 1.5 the prey settles at a/b, and the predator's factor exp(c a/b - 1) is 0.59 to
    # 0.94: it sinks into the subnormal numbers, where rounding would hold it for ever.
    for retire in (False, True):
        runs = [ours(_MAIN, values(_MAIN), parameters={"a": a}, retire=retire) for a in (3.5, 1.5)]
        runs[0]()
        normal, dying = race(*runs)
        what, ratio = _label("dying predator", retire) + ": a normal sweep", dying / normal
        yield Row(what, f"{ratio:.2f}x", "<= 1.5x", ratio <= 1.5)


def _start(model: str) -> np.ndarray:
    return np.array(list(load(model).initial.values()))


def _label(model: str, retire: bool) -> str:
    return model if retire else f"{model}, not retiring"


def _by_hand(model: str, grid: np.ndarray | None = None) -> Callable[[], np.ndarray]:
    size = len(start := _start(model))
    step = by_hand.ring(size) if model.startswith("ring") else getattr(by_hand, model)
    sweep = by_hand.sweeper(step) if size == 2 else by_hand.gram_schmidt_sweeper(step, size)
    return functools.partial(
        sweep, values(model) if grid is None else grid, start, TRANSIENT, STEPS
    )


def _compare(
    name: str,
    model: str,
    runs: list,
    target: float | None,
    retire: bool,
    rounds: int = 7,
    grid: np.ndarray | None = None,
) -> Row:
    """Race the fastest of a baseline's variants."""
    grid = values(model) if grid is None else grid
    run = ours(model, grid, retire=retire)
    for other in runs:
        check_agreement(name, run(), other())
    mine, *theirs = race(run, *runs, rounds=rounds)
    return ratio_row(f"{_label(model, retire)}: {name}", mine, min(theirs), target, len(grid))
