"""Keeps what the algebra found in the cache, so that nothing is derived twice."""

import contextlib
import dataclasses
import functools
import importlib.metadata
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dynmaps._cache import cache_folder, intact, name_for, stored
from dynmaps.errors import OutputError
from dynmaps.spec.pickling import dumps

# Each set of values has its own file. Past this many, the older half goes.
_MOST_FILES = 2000
# RuntimeError: there is no home folder. The cache is only ever a saving.
_UNUSABLE = (OSError, OutputError, RuntimeError)


def key_of(job: str, arguments: tuple[Any, ...]) -> str:
    """Name a job by all that decides its result."""
    return name_for(dumps((job, _plain(arguments), _versions())))


def kept(key: str) -> bytes | None:
    with contextlib.suppress(*_UNUSABLE):
        # The seal is a line of its own at the end, which unpickling never reaches.
        return intact(_folder() / key)
    return None


def keep(key: str, result: bytes) -> None:
    with contextlib.suppress(*_UNUSABLE):
        stored(_folder() / key, result)
        if len(files := list(_folder().iterdir())) > _MOST_FILES:
            for file in sorted(files, key=lambda each: each.stat().st_mtime)[: len(files) // 2]:
                file.unlink()


def _folder() -> Path:
    return cache_folder() / "derivations"


def _plain(value: Any) -> Any:
    """Leave out what an object has only worked out from its fields."""
    if dataclasses.is_dataclass(value):
        names = (each.name for each in dataclasses.fields(value) if each.compare)
        return [_plain(getattr(value, name)) for name in names]
    if isinstance(value, Mapping):
        return [(key, _plain(each)) for key, each in value.items()]
    return list(map(_plain, value)) if isinstance(value, list | tuple) else value


@functools.cache
def _versions() -> list[str]:
    versions = []
    for library in ("python-flint", "z3-solver"):
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            versions.append(importlib.metadata.version(library))
    return versions
