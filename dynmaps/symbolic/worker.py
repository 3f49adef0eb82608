"""Runs a derivation in a process of its own, which can be killed.

The algebra gives up by size. The clock is only a backstop, for a factorisation or a sympy call
that runs away inside compiled code.
"""

import io
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import sympy

from dynmaps.spec.arithmetic import as_written
from dynmaps.spec.system import System
from dynmaps.symbolic.closed_forms import Derivation

TIME_LIMIT = 120.0

# What a result says of the parts still to come. It is the truth if no later result arrives.
STOPPED = "the derivation was stopped before it got here"


def derive(
    system: System, fixed: Sequence[str], vary: Sequence[str] | None, time_limit: float = TIME_LIMIT
) -> Derivation:
    """Derive with the `fixed` parameters at their values. With no `vary`, only the states."""
    # -P keeps a user's own sympy.py out, and a fixed hash seed keeps the output the same.
    command = [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"]
    environment = os.environ | {
        "PYTHONHASHSEED": "0",
        "PYTHONPATH": os.pathsep.join(filter(None, sys.path)),
    }
    with as_written():
        request = pickle.dumps((system, list(fixed), vary, time_limit))
    try:
        done = subprocess.run(
            command, input=request, env=environment, capture_output=True, timeout=time_limit
        )
        output, complaint = done.stdout, done.stderr.decode(errors="replace").strip()
        why = (
            done.returncode
            and f"the derivation failed: {complaint.rpartition(chr(10))[2] or done.returncode}"
        )
    except subprocess.TimeoutExpired as expired:
        output, why = expired.stdout or b"", f"the time limit of {time_limit:g} s was reached"
    result = _last(output) or empty_derivation(system, fixed)
    return _with_reason(result, why) if why else result


def empty_derivation(system: System, fixed: Sequence[str]) -> Derivation:
    """Return the result of a derivation that was stopped before it found anything."""
    free = tuple(name for name in system.parameters if name not in fixed)
    return Derivation(
        system.name, free, {name: system.parameters[name] for name in fixed}, (), STOPPED
    )


def serve() -> None:
    """Read one request, and write each stage of its result."""
    from dynmaps.symbolic.derivation import derive_in_stages

    system, fixed, vary, time_limit = _loads(sys.stdin.buffer.read())
    # In case the caller is killed first.
    deadline = threading.Timer(time_limit + 5, os._exit, [1])
    deadline.daemon = True
    deadline.start()
    with as_written():
        for stage in derive_in_stages(system, fixed, vary):
            data = pickle.dumps(stage)
            sys.stdout.buffer.write(len(data).to_bytes(8) + data)
            sys.stdout.buffer.flush()
    os._exit(0)


def _loads(data: bytes) -> Any:
    # Unpickling calls the constructors, which would rewrite the formulas.
    with as_written(), sympy.evaluate(False):
        return pickle.loads(data)


def _last(output: bytes) -> Derivation | None:
    stream, last = io.BytesIO(output), None
    while (size := int.from_bytes(stream.read(8))) and len(data := stream.read(size)) == size:
        last = data
    return _loads(last) if last else None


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
