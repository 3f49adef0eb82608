"""Writes the text of a spec: from Python values, or as a starter for a new model."""

import io
import math
import numbers
from collections.abc import Collection, Mapping
from typing import Any

import sympy
from ruamel.yaml import YAML

from dynmaps._files import bundled
from dynmaps.spec.notation import notation


def spec_text(sections: Mapping[str, Any]) -> str:
    """Write sections that hold strings, numbers or sympy expressions as YAML."""
    declared = {
        str(name)
        for section in ("map", "parameters", "define")
        if isinstance(sections.get(section), Mapping)
        for name in sections[section]
    }
    yaml = YAML(pure=True)
    yaml.width = 100
    stream = io.StringIO()
    yaml.dump(_plain({k: v for k, v in sections.items() if v is not None}, declared), stream)
    return stream.getvalue()


def starter_text() -> str:
    """Return a small working spec that explains its own keys."""
    return (bundled("templates") / "starter.yaml").read_text(encoding="utf-8")


def _plain(value: Any, declared: Collection[str]) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(entry, declared) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry, declared) for entry in value]
    if isinstance(value, sympy.Basic):
        return notation(value, declared)
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, float) and math.isfinite(value):
        return float(value)
    return None if value is None else str(value)
