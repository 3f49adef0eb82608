"""Any result as text, JSON or LaTeX."""

import xarray as xr

from dynmaps.errors import InputError
from dynmaps.numerics.equilibria import Analysis
from dynmaps.numerics.orbit import Orbit
from dynmaps.present.derivation_json import derivation_json
from dynmaps.present.derivations import derivation_latex, derivation_text
from dynmaps.present.strict_json import analysis_json, orbit_json, sweep_json
from dynmaps.present.tables import analysis_table, orbit_table, sweep_table
from dynmaps.symbolic.closed_forms import Derivation

Result = Orbit | Analysis | Derivation | xr.Dataset


def to_text(result: Result) -> str:
    """Return what the command prints."""
    if isinstance(result, Derivation):
        return derivation_text(result)
    if isinstance(result, Analysis):
        return analysis_table(result)
    return orbit_table(result) if isinstance(result, Orbit) else sweep_table(checked_sweep(result))


def to_json(result: Result) -> str:
    """Return what the command prints with --json."""
    if isinstance(result, Derivation):
        return derivation_json(result)
    if isinstance(result, Analysis):
        return analysis_json(result)
    return orbit_json(result) if isinstance(result, Orbit) else sweep_json(checked_sweep(result))


def to_latex(result: Derivation) -> str:
    """Return a derivation as a fragment of a document that uses amsmath."""
    if not isinstance(result, Derivation):
        raise InputError("only a Derivation can be written as LaTeX")
    return derivation_latex(result)


def checked_sweep(result: object) -> xr.Dataset:
    """Return a result that is none of the others, if it is a sweep."""
    if not isinstance(result, xr.Dataset) or result.attrs.get("kind") != "sweep":
        raise InputError("this is not an Orbit, an Analysis or the Dataset of a sweep")
    return result
