"""The generated modules themselves: on little work, and the processor's limit for two threads."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np

from benchmarks import by_hand
from benchmarks.workload import (
    STEPS,
    TRANSIENT,
    Row,
    check_agreement,
    race,
    ratio_row,
)
from generated import celik_duman, lotka_volterra

_LONG = 10**6
_CHAINS, _LANES, _REPEATS = 12, 64, 100_000
_fma, _widen = lotka_volterra._fma, lotka_volterra._own_pass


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
