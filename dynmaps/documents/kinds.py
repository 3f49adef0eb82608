"""The kinds of result, and the modules that describe or draw each."""

import importlib
import importlib.util
from typing import Any

from dynmaps.errors import InputError


def module_for(kind: object, folder: str = "documents") -> Any:
    """Return the module of `documents` or `figures` for a kind of result, or None.

    It is found by its name, so there is no table of kinds, and showing one loads no other.
    """
    name = _module_name(kind, folder)
    return name and importlib.import_module(name)


def _module_name(kind: object, folder: str) -> str | None:
    name = f"dynmaps.{folder}.results.{kind}"
    found = isinstance(kind, str) and kind.isalpha() and importlib.util.find_spec(name)
    return name if found else None


def kind_of(result: object) -> str:
    """Name the kind of a result. An orbit that was read from a file is an "orbit" too."""
    kind = getattr(result, "attrs", {}).get("kind") or getattr(type(result), "_kind", None)
    if not _module_name(kind, "documents"):
        raise InputError("this is not a result of dynmaps")
    return str(kind)


def shown_kind(result: object) -> str:
    """Name the kind of a result that is to be printed or drawn."""
    if (kind := kind_of(result)) != "sweep" and hasattr(result, "data_vars"):
        raise InputError("of the results that are read from a file, only a sweep can be shown")
    return kind
