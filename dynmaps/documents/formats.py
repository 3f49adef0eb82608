"""Any result as text, JSON, LaTeX or HTML."""

import importlib
import importlib.util
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, TypeAlias

from dynmaps._display import Displayed
from dynmaps.documents.blocks import Block
from dynmaps.documents.strict_json import dumps, own_fields
from dynmaps.documents.text import text_fragment
from dynmaps.errors import InputError
from dynmaps.symbolic.closed_forms import Derivation

if TYPE_CHECKING:
    import xarray as xr

Result: TypeAlias = "Displayed | xr.Dataset"


def module_for(kind: object, folder: str = "documents") -> Any:
    """Return the module of `documents` or `figures` for a kind of result, or None.

    It is found by its name, so there is no table of kinds, and showing one loads no other.
    """
    name = f"dynmaps.{folder}.results.{kind}"
    found = isinstance(kind, str) and kind.isalpha() and importlib.util.find_spec(name)
    return importlib.import_module(name) if found else None


def kind_of(result: object) -> str:
    """Name the kind of a result. An orbit that was read from a file is an "orbit" too."""
    if isinstance(result, Derivation):
        return "derivation"
    if not module_for(kind := getattr(result, "attrs", {}).get("kind")):
        raise InputError("this is not a result of dynmaps")
    return str(kind)


def shown_kind(result: object) -> str:
    """Name the kind of a result that is to be printed or drawn."""
    if (kind := kind_of(result)) != "sweep" and hasattr(result, "data_vars"):
        raise InputError("of the results that are read from a file, only a sweep can be shown")
    return kind


def blocks(result: Result) -> Iterable[Block]:
    """Return the one description of a result, which each format writes in its own way."""
    return module_for(shown_kind(result)).blocks(result)


def to_text(result: Result) -> str:
    """Return what the command prints."""
    return text_fragment(blocks(result))


def to_json(result: Result) -> str:
    """Return what the command prints with --json."""
    return dumps(getattr(module_for(shown_kind(result)), "record", own_fields)(result))


def to_latex(result: Result) -> str:
    """Return a result as a fragment of a document that uses amsmath, array and longtable."""
    from dynmaps.documents.latex import latex_fragment

    if shown_kind(result) == "report":
        raise InputError("a report has figures; save it to a .tex file")
    return latex_fragment(blocks(result))


def to_html(result: Result) -> str:
    """Return a result as a fragment of a page, with MathML formulas. A notebook shows this."""
    from dynmaps.documents.html import html_fragment

    return result._repr_html_() if kind_of(result) == "report" else html_fragment(blocks(result))
