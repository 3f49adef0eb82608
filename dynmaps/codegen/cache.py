"""Loads a system's kernels through the per-user cache.

A file there is named by a hash of the equations and of the generator's own text, so it cannot go
stale. It appears whole or not at all, and two processes that write it at once write the same.
"""

import atexit
import functools
import hashlib
import importlib.util
import json
import os
import shutil
import sys
import tempfile
import threading
import warnings
from dataclasses import replace
from pathlib import Path
from types import ModuleType

import sympy

from dynmaps._files import bundled, write_text
from dynmaps._version import __version__
from dynmaps.errors import OutputError
from dynmaps.spec.system import System

_LOADING = threading.Lock()


def load_kernels(system: System) -> ModuleType:
    """Import the kernels of a system. Their default values are all 0: pass every value.

    Leaving out the values and the prose means that editing them never costs a compilation.
    """
    model = [system.formulas, list(system.parameters), system.time, system.followers]
    key = hashlib.sha256(_generator_digest() + json.dumps(model).encode()).hexdigest()
    name = f"dynmaps_kernels_{key[:20]}"
    with _LOADING:
        if name not in sys.modules:
            _import(name, _cached(f"{name}.py", system))
        return sys.modules[name]


def cache_folder() -> Path:
    """Return `DYNMAPS_CACHE`, or else the place that this system keeps a user's caches."""
    if chosen := os.environ.get("DYNMAPS_CACHE"):
        return Path(chosen).expanduser()
    usual = {"win32": "AppData/Local", "darwin": "Library/Caches"}.get(sys.platform, ".cache")
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / usual) / "dynmaps"


@functools.cache
def _generator_digest() -> bytes:
    package = Path(__file__).parents[1]
    folders = [package / stage for stage in ("spec", "symbolic", "codegen")]
    files = [file for folder in folders for file in sorted(folder.glob("*.py"))]
    digest = hashlib.sha256(f"{__version__} {sympy.__version__}".encode())
    for file in (*files, *sorted(bundled("templates").rglob("*.j2"))):
        digest.update(file.read_bytes())
    return digest.digest()


def _cached(file: str, system: System) -> Path:
    try:
        path = cache_folder() / file
        if not _intact(path):
            write_text(path, sealed_source(system))
    except (OutputError, RuntimeError) as error:  # RuntimeError: there is no home folder
        warnings.warn(
            f"{error}; compiling without a cache (set DYNMAPS_CACHE to a writable folder)",
            stacklevel=2,
        )
        path = Path(tempfile.mkdtemp(prefix="dynmaps-")) / file
        atexit.register(shutil.rmtree, path.parent, ignore_errors=True)
        write_text(path, sealed_source(system))
    return path


def sealed_source(system: System) -> str:
    """Return the source without values or prose, followed by its own checksum."""
    # Only a miss needs jinja2.
    from dynmaps.codegen.kernels import kernel_source

    bare = replace(
        system,
        name="model",
        title="",
        source="",
        about="",
        descriptions={},
        definitions={},
        parameters=dict.fromkeys(system.parameters, sympy.S.Zero),
        initial=dict.fromkeys(system.initial, sympy.S.Zero),
    )
    source = kernel_source(bare)
    return source + _seal(source.encode())


def _seal(source: bytes) -> str:
    return f"# {hashlib.sha256(source).hexdigest()}\n"


def _intact(path: Path) -> bool:
    try:
        content = path.read_bytes()
    except OSError:
        return False
    end = len(content) - len(_seal(b""))
    return content[end:] == _seal(content[:end]).encode()


def _import(name: str, path: Path) -> None:
    specification = importlib.util.spec_from_file_location(name, path)
    assert specification is not None and specification.loader is not None
    sys.modules[name] = module = importlib.util.module_from_spec(specification)
    try:
        specification.loader.exec_module(module)
    except BaseException:
        del sys.modules[name]
        raise
