"""Sweeps over a grid, and along a line with the state carried from value to value."""

import functools
import math
from collections.abc import Sequence
from types import ModuleType
from typing import Any

import numpy as np
import xarray as xr

from dynmaps.codegen.cache import load_kernels
from dynmaps.errors import InputError
from dynmaps.numerics import memory
from dynmaps.numerics.axes import Axis
from dynmaps.numerics.behaviour import Measures, measure
from dynmaps.numerics.settings import STATUS, Progress, floats, provenance, whole
from dynmaps.spec.spelling import unknown
from dynmaps.spec.system import System

CARRY = {"up": ("up",), "down": ("down",), "both": ("up", "down")}

# The states kept for each value of a line, unless the caller says otherwise.
_KEEP = 200

# A carried state is moved this share of the way back to the initial state. Without it, a species
# that has underflowed to 0 could never return where its extinction stops being stable.
_NUDGE = 1e-9

# Names that a result, or the file that stores it, has its own use for.
_TAKEN = {
    *("lyapunov", "samples", "period", "status", "dimension", "repelling"),
    *("exponent", "sample", "variable", "direction", "metadata", "file", "allow_pickle"),
}


def run_sweep(
    system: System,
    axes: list[Axis],
    *,
    transient: int,
    steps: int,
    keep: int | None,
    carry: str | None,
    threads: int | None,
    progress: Progress | None,
) -> xr.Dataset:
    """Follow an orbit for each point of the grid that the axes span."""
    transient, steps = whole("transient", transient, 0), whole("steps", steps, 1)
    if keep is None:
        keep = min(_KEEP, steps) if len(axes) == 1 else 0
    keep = whole("keep", keep, 0)
    if keep > transient + steps + 1:
        raise InputError(f"keep is {keep}, but each orbit has only {transient + steps + 1} states")
    threads = None if threads is None else whole("threads", threads, 1)
    if carry is not None and carry not in CARRY:
        raise InputError(unknown("direction to carry", str(carry), CARRY))
    if carry and (len(axes) > 1 or axes[0].name not in system.parameters):
        raise InputError("the state can be carried along one parameter only")
    points = math.prod(axis.count for axis in axes) * (2 if carry == "both" else 1)
    # Beside the samples and the spectrum: the axis, the other results and numpy's temporaries.
    memory.require(
        points * 8 * ((max(keep, 1) + 3) * len(system.state) + 8),
        f"a sweep of {points:,} points that keeps {keep:,} states of each",
        "ask for fewer values, or keep fewer states",
    )
    kernels = load_kernels(system)
    settings: dict[str, Any] = {
        "forced": system.forced,
        "transient": transient,
        "steps": steps,
        "keep": keep,
    }
    if carry:
        arrays = _carried(kernels, system, axes[0], CARRY[carry], settings, progress)
    else:
        parameters: dict[str, Any] = floats(system.parameters)
        initial: dict[str, Any] = floats(system.initial)
        grids = np.meshgrid(*(axis.values for axis in axes), indexing="ij", sparse=True)
        for axis, grid in zip(axes, grids, strict=True):
            (parameters if axis.name in parameters else initial)[axis.name] = grid
        arrays = measure(
            kernels, parameters, initial, **settings, threads=threads, progress=progress
        )
    attributes = provenance(system, "sweep", transient=transient, steps=steps) | {
        "carry": carry or "none"
    }
    return labelled(arrays, _coordinates(system, axes, carry), system.state, attributes)


def _carried(
    kernels: ModuleType,
    system: System,
    axis: Axis,
    directions: tuple[str, ...],
    settings: dict[str, Any],
    progress: Progress | None,
) -> Measures:
    """Start each orbit where the one before ended, or afresh if that one failed."""
    values, keep = axis.values, settings["keep"]
    parameters, rising = floats(system.parameters), np.argsort(values, kind="stable")
    state = start = np.array(list(floats(system.start).values()))
    with_last: dict[str, Any] = settings | {"keep": max(keep, 1)}
    shape, arrays = (len(directions), axis.count), {}
    visits = [
        (row, index)
        for row, direction in enumerate(directions)
        for index in (rising if direction == "up" else rising[::-1])
    ]

    def report(done: int, part: float) -> None:
        if progress:
            progress((done + part) / len(visits))

    for done, place in enumerate(visits):
        one = measure(
            kernels,
            parameters | {axis.name: values[place[1]]},
            dict(zip(system.state, state, strict=True)),
            **with_last,
            progress=functools.partial(report, done),
        )
        final, one["samples"] = one["samples"][-1], one["samples"][:keep]
        state = start if one["status"] else final + _NUDGE * (start - final)
        for name, value in one.items():
            if name not in arrays:
                arrays[name] = np.empty(shape + value.shape, value.dtype)
            arrays[name][place] = value
    return arrays if len(directions) > 1 else {name: each[0] for name, each in arrays.items()}


def _coordinates(system: System, axes: list[Axis], carry: str | None) -> dict[str, Any]:
    coordinates: dict[str, Any] = {"direction": list(CARRY[carry])} if carry == "both" else {}
    for axis in axes:
        role = "parameter" if axis.name in system.parameters else "initial"
        name = axis.name if role == "parameter" else f"{axis.name}_initial"
        while name in _TAKEN or name in coordinates:
            name += "_"
        coordinates[name] = (name, axis.values, {"symbol": axis.name, "role": role})
    return coordinates


def labelled(
    arrays: Measures, grid: dict[str, Any], variables: Sequence[str], attributes: dict[str, Any]
) -> xr.Dataset:
    """Return what was measured on a grid, which for a single orbit has no axes."""
    inner = {"lyapunov": ("exponent",), "samples": ("sample", "variable")}
    data = xr.Dataset(
        {name: ((*grid, *inner.get(name, ())), array) for name, array in arrays.items()},
        grid | {"variable": list(variables), "exponent": np.arange(1, len(variables) + 1)},
        attributes,
    )
    data["status"].attrs.update(
        flag_values=np.arange(len(STATUS), dtype=np.int8), flag_meanings=" ".join(STATUS)
    )
    return data
