"""Runs long work under a progress bar, so that Ctrl-C stops it at once."""

import os
import sys
import threading
from collections.abc import Callable
from concurrent import futures
from typing import TypeVar

Result = TypeVar("Result")

_QUIET_SECONDS = 0.7  # work that ends sooner shows no bar
_TICK_SECONDS = 0.1


def watch(label: str, work: Callable[[Callable[[float], None]], Result]) -> Result:
    """Call `work` with a function to report progress to. What it writes must survive a kill.

    The compiler cannot be interrupted, and can take seconds. So the work has a thread of its
    own, and on Ctrl-C the process ends without waiting for it.
    """
    outcome: futures.Future[Result] = futures.Future()
    fractions: list[float | None] = [None]

    def run() -> None:
        try:
            outcome.set_result(work(lambda fraction: fractions.__setitem__(0, fraction)))
        except BaseException as error:
            outcome.set_exception(error)

    try:
        threading.Thread(target=run, daemon=True).start()
        if not _finished(outcome, _QUIET_SECONDS) and sys.stderr.isatty():
            _show_bar(label, outcome, fractions)
        while not _finished(outcome, _TICK_SECONDS):
            pass
    except KeyboardInterrupt:
        print("\nAborted!", file=sys.stderr, flush=True)
        os._exit(1)
    return outcome.result()


def _finished(outcome: futures.Future[Result], seconds: float) -> bool:
    return bool(futures.wait([outcome], seconds).done)


def _show_bar(label: str, outcome: futures.Future[Result], fractions: list[float | None]) -> None:
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, auto_refresh=False) as bar:
        task = bar.add_task("preparing", total=None)
        while not _finished(outcome, _TICK_SECONDS):
            if fractions[0] is not None:
                bar.update(task, description=label, total=1, completed=fractions[0])
            bar.refresh()
