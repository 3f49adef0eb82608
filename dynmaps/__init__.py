"""Discrete-time maps: from a YAML spec to fast, checked kernels and figures.

The names in `__all__` are the public interface. Everything in the submodules is private.
"""

import importlib as _importlib
import typing as _typing

from dynmaps._version import __version__
from dynmaps.errors import (
    ClusterError,
    DynmapsError,
    InputError,
    OutputError,
    SpecError,
    TooLargeError,
)

if _typing.TYPE_CHECKING:
    from dynmaps.model import Model, load
    from dynmaps.numerics.basins import Basins
    from dynmaps.numerics.curves import Curves
    from dynmaps.numerics.cycles import Cycles
    from dynmaps.numerics.designs import Control
    from dynmaps.numerics.equilibria import Analysis
    from dynmaps.numerics.exhibits import Report
    from dynmaps.numerics.kaplan_yorke import kaplan_yorke
    from dynmaps.numerics.manifolds import Manifolds
    from dynmaps.numerics.orbit import Orbit
    from dynmaps.present.figures import plot
    from dynmaps.present.formats import to_html, to_json, to_latex, to_text
    from dynmaps.present.storage import open_result, save
    from dynmaps.symbolic.closed_forms import Derivation

__all__ = [
    "Analysis",
    "Basins",
    "ClusterError",
    "Control",
    "Curves",
    "Cycles",
    "Derivation",
    "DynmapsError",
    "InputError",
    "Manifolds",
    "Model",
    "Orbit",
    "OutputError",
    "Report",
    "SpecError",
    "TooLargeError",
    "__version__",
    "kaplan_yorke",
    "load",
    "open_result",
    "plot",
    "save",
    "to_html",
    "to_json",
    "to_latex",
    "to_text",
]

# Loaded on first use, so that `dynmaps --help` does not wait for sympy and matplotlib.
_HOMES = {
    "Model": "model",
    "load": "model",
    "Analysis": "numerics.equilibria",
    "Basins": "numerics.basins",
    "Curves": "numerics.curves",
    "Cycles": "numerics.cycles",
    "Manifolds": "numerics.manifolds",
    "Control": "numerics.designs",
    "Derivation": "symbolic.closed_forms",
    "Report": "numerics.exhibits",
    "to_html": "present.formats",
    "to_json": "present.formats",
    "to_latex": "present.formats",
    "to_text": "present.formats",
    "Orbit": "numerics.orbit",
    "kaplan_yorke": "numerics.kaplan_yorke",
    "plot": "present.figures",
    "open_result": "present.storage",
    "save": "present.storage",
}


def __getattr__(name: str) -> _typing.Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'dynmaps' has no attribute {name!r}")
    return getattr(_importlib.import_module(f"dynmaps.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
