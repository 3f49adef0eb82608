"""The generated modules themselves: on little work, and beside the processor's limit."""

import re
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np

from benchmarks import by_hand
from benchmarks.workload import (
    STEPS,
    TRANSIENT,
    VALUES,
    Row,
    check_agreement,
    race,
    ratio_row,
    values,
)
from generated import celik_duman, lotka_volterra

_LONG = 10**6
_CHAINS, _LANES, _REPEATS = 12, 64, 100_000
_fma, _widen = lotka_volterra._fma, lotka_volterra._prefer_wide_vectors


@numba.njit(nogil=True)
def _fmas(block, repeats):
    _widen()
    for _ in range(repeats):
        for lane in range(_LANES):
            factor = block[_CHAINS * _LANES + lane]
            for chain in range(_CHAINS):
                x = block[chain * _LANES + lane]
                x = _fma(_fma(_fma(_fma(x, factor, 1.0), factor, 1.0), factor, 1.0), factor, 1.0)
                x = _fma(_fma(_fma(_fma(x, factor, 1.0), factor, 1.0), factor, 1.0), factor, 1.0)
                block[chain * _LANES + lane] = x


def fmas_alone(threads: int) -> None:
    """Do a fixed number of independent FMAs, in cache, shared out among some threads."""

    def work(thread: int) -> None:
        lotka_volterra._claim_core(thread, threads)
        memory = np.full((_CHAINS + 2) * _LANES, 0.5)
        _fmas(memory[-memory.ctypes.data % 64 // 8 :], _REPEATS // threads)

    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(work, range(threads)))


def short_work() -> Iterator[Row]:
    for module, name, value in ((lotka_volterra, "c", 2.96), (celik_duman, "r", 3.1)):
        model = module.__name__.rpartition(".")[2]
        step, start = getattr(by_hand, model), np.array(list(module.INITIAL.values()))
        orbit, sweep = by_hand.follower(step), by_hand.sweeper(step, parallel=False)
        runs = (
            lambda m=module, at={name: value}: m.orbit(at, steps=_LONG),
            lambda f=orbit, at=(value, *start): f(*at, _LONG),
        )
        np.testing.assert_allclose(runs[0]()[:20], runs[1]()[:20], rtol=1e-8)
        yield ratio_row(f"{model}, one orbit: scalar loop", *race(*runs, rounds=4), 1, 1, _LONG)
        for count, steps in ((1, _LONG), (1, STEPS), (4, STEPS), (16, STEPS), (100, 200)):
            grid, transient = np.linspace(value, value - 0.1, count), min(TRANSIENT, steps)
            lengths = {"transient": transient, "steps": steps}
            runs = (
                lambda m=module, at={name: grid}, n=lengths: (
                    m.sweep(at, **n, retire=False).lyapunov
                ),
                lambda f=sweep, at=(grid, start, transient, steps): f(*at),
            )
            check_agreement("the scalar loop", runs[0](), runs[1](), steps)
            what = f"{model}, {count} x {transient + steps:,} steps: scalar loop"
            yield ratio_row(what, *race(*runs, rounds=2), 1, count, transient + steps)


def share_of_peak() -> Iterator[Row]:
    """Count the arithmetic in the compiled loop, and compare its rate with that of FMAs alone."""
    grid = {"c": values("lotka_volterra")}
    runs = (
        lambda: fmas_alone(1),
        lambda: lotka_volterra.sweep(grid, retire=False, threads=1),
    )
    for run in runs:
        run()
    alone, sweeping = race(*runs)
    peak = 2 * 8 * _CHAINS * _LANES * _REPEATS / alone
    fused, products, sums = _operations()
    steps = VALUES * (TRANSIENT + STEPS) / sweeping
    rate = steps * (2 * fused + products + sums)
    detail = f"{rate / 1e9:.1f} of {peak / 1e9:.1f} GFLOP/s on one core"
    yield Row("lotka_volterra: share of the FMA peak", f"{rate / peak:.0%}", "", None, detail)
    busy = steps * (fused + products) / (peak / 2)
    detail = f"a step has {fused:g} FMAs, {products:g} products and {sums:g} sums"
    yield Row("the same, counting a product as an FMA", f"{busy:.0%}", "", None, detail)


def _operations() -> list[float]:
    """Return the FMAs, products and sums for one step of one orbit."""
    # Code from numba's disk cache cannot be inspected, so this compiles it again.
    advance = lotka_volterra._advance
    options = {key: advance.targetoptions[key] for key in ("error_model", "_nrt")}
    fresh = numba.njit(advance.signatures[0], **options)(advance.py_func)
    code = fresh.inspect_llvm(fresh.signatures[0])
    bodies = re.findall(r"(?ms)^vector\.body[^\n]*\n(.*?)^\s*br ", code)
    body = max(bodies, key=lambda each: each.count("fmuladd"))
    # Each register of lanes compares its age once.
    registers = len(re.findall(r"= fcmp oeq <", body))
    patterns = (r"@llvm\.fmuladd", r"= fmul ", r"= f(?:add|sub) ")
    return [len(re.findall(pattern, body)) / registers for pattern in patterns]
