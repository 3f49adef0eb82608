"""Shares the maps between long-lived processes, and ends one that takes too long."""

import contextlib
import gc
import multiprocessing
import signal
import time
from multiprocessing.connection import wait

import psutil

from audit.checks import examine
from audit.families import draw
from audit.hearing import INTERNAL, TIME_LIMIT, Event

DONE = "done"


def events(seed, jobs, workers, limit):
    """Yield (number, event) as they come. `jobs` gives each map's checks.

    The last event of a map is DONE, with its processor time as its text.
    """
    waiting, busy = list(jobs.items()), []
    try:
        while waiting or busy:
            while waiting and len(busy) < workers:
                busy.append(_Worker(seed))
                busy[-1].begin(*waiting.pop(0))
            wait([each.pipe for each in busy], timeout=1)
            for worker in list(busy):
                number = worker.number
                yield from ((number, event) for event in worker.news(limit))
                if worker.number is None:
                    if waiting and worker.process.is_alive():
                        worker.begin(*waiting.pop(0))
                    else:
                        worker.end()
                        busy.remove(worker)
    finally:
        for worker in busy:
            worker.end()


class _Worker:
    def __init__(self, seed):
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(theirs, seed), daemon=True)
        self.process.start()
        theirs.close()
        self.number, self._check, self._began, self._used = None, "", 0.0, 0.0

    def begin(self, number, checks):
        self.number, self._check, self._began = number, checks[0], time.monotonic()
        self.pipe.send((number, checks))

    def end(self):
        # Its algebra's processes leave when their pipes close.
        self.process.kill()
        self.process.join()

    def news(self, limit):
        try:
            while self.pipe.poll():
                if isinstance(message := self.pipe.recv(), Event):
                    yield message
                elif message == DONE:
                    yield self._done()
                    return
                else:
                    self._check = message
        except (EOFError, OSError):
            self.end()
            yield Event(
                INTERNAL, self._check, f"the process died with code {self.process.exitcode}"
            )
            yield self._done()
            return
        if time.monotonic() - self._began > limit:
            yield Event(TIME_LIMIT, self._check, f"the map was given up after {limit:g} s")
            yield self._done()
            self.end()

    def _done(self):
        before, self.number = self._used, None
        with contextlib.suppress(psutil.Error):
            process = psutil.Process(self.process.pid)
            self._used = sum(sum(each.cpu_times()[:4]) for each in (process, *process.children()))
        return Event(DONE, "", str(max(self._used - before, 0)))


def _serve(pipe, seed):
    # Ctrl-C is for the parent, which ends its workers.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Most of what sympy and numba make lives on, and searching it takes time.
    gc.set_threshold(500_000, 20, 100)
    while True:
        number, checks = pipe.recv()
        examine(draw(seed, number), checks, pipe.send, begin=pipe.send)
        pipe.send(DONE)
