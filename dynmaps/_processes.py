"""Starts a function of this package in another Python process."""

import os
import subprocess
import sys
from pathlib import Path


def started(module: str, call: str, pipes: int = subprocess.DEVNULL) -> subprocess.Popen[bytes]:
    """Run a call, given as text, of a function in `module`. It sees the packages that we see."""
    # Imports pass over whatever in sys.path is no string. The current folder is left out, for it
    # may hold a user's own sympy.py, so the folder that holds this package is named instead.
    paths = [each for each in sys.path if each and isinstance(each, str)]
    paths.append(str(Path(__file__).parents[1]))
    program = f"import sys; sys.path[:] = sys.argv[1:]; import {module}; {module}.{call}"
    return subprocess.Popen(
        [sys.executable, "-c", program, *paths],
        stdin=pipes,
        stdout=pipes,
        stderr=subprocess.DEVNULL,
        # A fixed seed keeps the output the same. Idle threads of BLAS would spin on our cores.
        env=os.environ | {"PYTHONHASHSEED": "0", "OPENBLAS_NUM_THREADS": "1"},
    )
