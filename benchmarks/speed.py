"""The sweep beside each baseline."""

import functools
import tempfile
from collections.abc import Iterator
from pathlib import Path

import dynmaps
from benchmarks import by_hand, peers
from benchmarks.workload import (
    STEPS,
    TRANSIENT,
    Row,
    check_agreement,
    nanoseconds,
    ours,
    race,
    values,
)


def against_numba() -> Iterator[Row]:
    for model, target in (("lotka_volterra", 7), ("holling_iv", 7), ("celik_duman", 10)):
        sweep = by_hand.sweeper(getattr(by_hand, model))
        start = dynmaps.load(model).initial.values()
        run = functools.partial(sweep, values(model), *start, TRANSIENT, STEPS)
        yield _compare("numba by hand", model, [run], target)


def against_peers() -> Iterator[Row]:
    model = "lotka_volterra"
    with tempfile.TemporaryDirectory() as folder:
        for name, make, target, rounds in (
            ("vectorised C", functools.partial(peers.tuned_c, Path(folder)), 1.5, 7),
            ("dynlib", peers.dynlib, 100, 3),
            ("pynamicalsys, default", functools.partial(peers.pynamicalsys, "QR"), 100, 1),
            ("pynamicalsys, planar", functools.partial(peers.pynamicalsys, "ER"), 100, 5),
        ):
            try:
                runs = [functools.partial(sweep, values(model)) for sweep in make()]
            except (ImportError, peers.UnavailableError) as error:
                yield Row(f"{model}: {name}", "not run", f">= {target}x", None, str(error))
            else:
                yield _compare(name, model, runs, target, rounds)


def extinction() -> Iterator[Row]:
    model = "lotka_volterra"
    # With a = 1.5 the prey settles at a/b, and the predator's factor exp(c a/b - 1) is 0.59 to
    # 0.94: it sinks into the subnormal numbers, where rounding would hold it for ever.
    runs = ours(model, values(model)), ours(model, values(model), parameters={"a": 1.5})
    runs[0]()
    normal, dying = race(*runs)
    ratio = dying / normal
    yield Row("predator dies out: a normal sweep", f"{ratio:.2f}x", "<= 1.5x", ratio <= 1.5)


def _compare(name: str, model: str, runs: list, target: float, rounds: int = 7) -> Row:
    """Race the fastest of a baseline's variants."""
    run = ours(model, values(model))
    for other in runs:
        check_agreement(name, run(), other())
    mine, *theirs = race(run, *runs, rounds=rounds)
    ratio = min(theirs) / mine
    detail = f"{nanoseconds(mine):.2f} against {nanoseconds(min(theirs)):.1f} ns a step"
    return Row(f"{model}: {name}", f"{ratio:.1f}x", f">= {target}x", ratio >= target, detail)
