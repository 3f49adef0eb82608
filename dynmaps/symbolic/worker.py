"""Runs a derivation in a process of its own, which can be killed.

The algebra gives up by size. The clock is only a backstop, for a factorisation or a sympy call
that runs away inside compiled code.
"""

import atexit
import contextlib
import gc
import importlib
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Sequence
from dataclasses import replace
from typing import IO, Any

import sympy

from dynmaps.spec.arithmetic import as_written
from dynmaps.spec.system import System
from dynmaps.symbolic.closed_forms import Derivation

TIME_LIMIT = 120.0

# What a result says of the parts still to come. It is the truth if no later result arrives.
STOPPED = "the derivation was stopped before it got here"

_STAGE, _END = b"s", b"e"
_IDLE: list[tuple[int, "subprocess.Popen[bytes]"]] = []


def derive(
    system: System, fixed: Sequence[str], vary: Sequence[str] | None, time_limit: float = TIME_LIMIT
) -> Derivation:
    """Derive with the `fixed` parameters at their values. With no `vary`, only the states."""
    last, why = run("derivation.derive_in_stages", (system, list(fixed), vary), time_limit)
    result = last or empty_derivation(system, fixed)
    return _with_reason(result, why) if why else result


def run(job: str, arguments: tuple[Any, ...], time_limit: float) -> tuple[Any, str]:
    """Run a generator of this package. Return what it yielded last, and why if it was cut short."""
    with as_written():
        request = pickle.dumps((job, arguments, time_limit))
    process, last, expired = _take(), None, threading.Event()
    assert process.stdin and process.stdout

    def expire() -> None:
        expired.set()
        process.kill()

    (timer := threading.Timer(time_limit, expire)).daemon = True
    timer.start()
    why = None
    try:
        with contextlib.suppress(OSError):
            _send(process.stdin, request)
        while why is None and (message := _receive(process.stdout)):
            if message[:1] == _STAGE:
                last = message[1:]
            else:
                why = message[1:].decode()
    finally:
        timer.cancel()
        if why is None or expired.is_set():
            _stop(process)
        else:
            _IDLE.append((os.getpid(), process))
    if why is None:
        why = f"the time limit of {time_limit:g} s was reached"
        why = why if expired.is_set() else f"the derivation failed with code {process.returncode}"
    return last and _loads(last), why


def _take() -> "subprocess.Popen[bytes]":
    """Return an idle worker, or a new one. Starting one costs more than most jobs do."""
    with contextlib.suppress(IndexError):
        while True:
            owner, process = _IDLE.pop()
            # After a fork, the workers of the parent are not ours to use.
            if owner == os.getpid() and process.poll() is None:
                return process
    # -P keeps a user's own sympy.py out, and a fixed hash seed keeps the output the same.
    command = [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"]
    environment = os.environ | {
        "PYTHONHASHSEED": "0",
        "PYTHONPATH": os.pathsep.join(filter(None, sys.path)),
    }
    pipe, quiet = subprocess.PIPE, subprocess.DEVNULL
    return subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=quiet, env=environment)


def _stop(process: "subprocess.Popen[bytes]") -> None:
    process.kill()
    with contextlib.suppress(OSError):
        process.communicate()


@atexit.register
def _stop_all() -> None:
    for owner, process in _IDLE:
        if owner == os.getpid():
            _stop(process)


def empty_derivation(system: System, fixed: Sequence[str]) -> Derivation:
    """Return the result of a derivation that was stopped before it found anything."""
    flow, scheme = system if system.continuous else system.flow, system.scheme
    return Derivation(
        system.name,
        tuple(name for name in system.parameters if name not in fixed),
        {name: system.parameters[name] for name in fixed},
        reason=STOPPED,
        continuous=system.continuous,
        map=None if system.continuous else system.equations,
        flow=flow.equations if flow else None,
        scheme={"method": scheme.method, "step": scheme.step} if scheme else None,
    )


def serve() -> None:
    """Answer requests until the caller goes: each stage of a result, and then how it ended."""
    # Most of what sympy makes lives to the end of a job, and searching it for garbage takes time.
    gc.set_threshold(500_000)
    while request := _receive(sys.stdin.buffer):
        job, arguments, time_limit = _loads(request)
        # In case the caller is killed first.
        (deadline := threading.Timer(time_limit + 5, os._exit, [1])).daemon = True
        deadline.start()
        why = ""
        try:
            module, _, name = job.partition(".")
            stages = getattr(importlib.import_module(f"{__package__}.{module}"), name)
            with as_written():
                for stage in stages(*arguments):
                    _send(sys.stdout.buffer, _STAGE + pickle.dumps(stage))
        except Exception as error:
            why = f"the derivation failed: {type(error).__name__}: {error}"
        deadline.cancel()
        _send(sys.stdout.buffer, _END + why.encode(errors="replace"))
        # So that no result depends on the jobs before it.
        sympy.core.cache.clear_cache()
    os._exit(0)


def _send(stream: IO[bytes], message: bytes) -> None:
    stream.write(len(message).to_bytes(8) + message)
    stream.flush()


def _receive(stream: IO[bytes]) -> bytes:
    """Return the next message, or nothing if the stream ends before it is whole."""
    message = stream.read(size := int.from_bytes(stream.read(8)))
    return message if len(message) == size else b""


def _loads(data: bytes) -> Any:
    # Unpickling calls the constructors, which would rewrite the formulas.
    with as_written(), sympy.evaluate(False):
        return pickle.loads(data)


def _with_reason(result: Derivation, why: str) -> Derivation:
    points = [
        replace(point, reasons={k: why if v == STOPPED else v for k, v in point.reasons.items()})
        for point in result.fixed_points
    ]
    return replace(
        result,
        fixed_points=tuple(points),
        reason=why if result.reason == STOPPED else result.reason,
    )
