"""Sweeps over a grid, and along a line with the state carried from value to value."""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from types import ModuleType
from typing import Any

import numpy as np
import xarray as xr

from dynmaps.codegen.cache import load_kernels
from dynmaps.errors import InputError
from dynmaps.numerics import memory
from dynmaps.numerics.axes import Axis
from dynmaps.numerics.behaviour import Measures, measure, resolution
from dynmaps.numerics.rotation import SAMPLES, circumference, rotation_numbers
from dynmaps.numerics.settings import STATUS, Progress, floats, provenance, whole
from dynmaps.spec.spelling import unknown
from dynmaps.spec.system import System

CARRY = {"up": ("up",), "down": ("down",), "both": ("up", "down")}

# The states kept for each value of a line, unless the caller says otherwise.
_KEEP = 200
# Rotation numbers need many states of each orbit, so they are found for this many points at a time.
_TURNING_POINTS = 8192

# A carried state is moved this share of the way back to the initial state. Without it, a species
# that has underflowed to 0 could never return where its extinction stops being stable.
_NUDGE = 1e-9

# Names that a result, or the file that stores it, has its own use for.
_TAKEN = {
    *("lyapunov", "samples", "period", "status", "dimension", "repelling", "rotation"),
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
    rotation: bool,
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
    run = functools.partial(_measured, kernels, circumference(system), rotation, **settings)
    if carry:
        arrays = _carried(run, system, axes[0], CARRY[carry], keep, progress)
    else:
        shape, arrays = tuple(axis.count for axis in axes), {}
        parts = tiles(shape, _TURNING_POINTS if rotation else points)
        for done, tile in enumerate(parts):
            report = progress and functools.partial(_share, progress, done, len(parts))
            found = run(*_inputs(system, axes, tile), threads=threads, progress=report)
            arrays = found if len(parts) == 1 else _placed(arrays, shape, tile, found)
    attributes = provenance(system, "sweep", transient=transient, steps=steps) | {
        "carry": carry or "none"
    }
    return labelled(arrays, coordinates(system, axes, carry), system.state, attributes)


def tiles(shape: tuple[int, ...], most: int) -> list[tuple[slice, ...]]:
    """Cut a grid into boxes of one size, with at most this many points, along its first axes."""
    sizes: list[int] = []
    for count in reversed(shape):
        sizes.insert(0, max(1, min(count, most // math.prod(sizes))))
    starts = (range(0, count, size) for count, size in zip(shape, sizes, strict=True))
    return [
        tuple(
            slice(i, min(i + size, count))
            for i, size, count in zip(corner, sizes, shape, strict=True)
        )
        for corner in itertools.product(*starts)
    ]


def _inputs(
    system: System, axes: list[Axis], tile: tuple[slice, ...]
) -> tuple[dict[str, Any], dict[str, Any]]:
    parameters: dict[str, Any] = floats(system.parameters)
    initial: dict[str, Any] = floats(system.initial)
    parts = (axis.values[part] for axis, part in zip(axes, tile, strict=True))
    for axis, grid in zip(axes, np.meshgrid(*parts, indexing="ij", sparse=True), strict=True):
        (parameters if axis.name in parameters else initial)[axis.name] = grid
    return parameters, initial


def _measured(
    kernels: ModuleType,
    modulus: float | None,
    rotation: bool,
    *values: Any,
    keep: int,
    **settings: Any,
) -> Measures:
    if not rotation:
        return measure(kernels, *values, keep=keep, **settings)
    turning = min(SAMPLES, settings["steps"] + 1)
    found = measure(kernels, *values, keep=max(keep, turning), **settings)
    turns = rotation_numbers(found["samples"][..., -turning:, :], found["period"], modulus)
    chaotic = (found["period"] == 0) & (found["lyapunov"][..., 0] > resolution(settings["steps"]))
    # An orbit that is still spiralling in has no curve to turn on.
    settling = (found["period"] == 0) & (found["dimension"] == 0) & (modulus is None)
    samples = found["samples"][..., found["samples"].shape[-2] - keep :, :]
    return found | {
        "samples": samples,
        "rotation": np.where(chaotic | settling | found["repelling"], np.nan, turns),
    }


def _share(progress: Progress, done: int, total: int, part: float) -> None:
    progress((done + part) / total)


def _placed(
    arrays: Measures, shape: tuple[int, ...], place: tuple[Any, ...], found: Measures
) -> Measures:
    """Put the results for part of a grid into those for the whole, which are made on first use."""
    inner = found["status"].ndim
    for name, value in found.items():
        if name not in arrays:
            arrays[name] = np.empty(shape + value.shape[inner:], value.dtype)
        arrays[name][place] = value
    return arrays


def _carried(
    run: Callable[..., Measures],
    system: System,
    axis: Axis,
    directions: tuple[str, ...],
    keep: int,
    progress: Progress | None,
) -> Measures:
    """Start each orbit where the one before ended, or afresh if that one failed."""
    values, arrays = axis.values, dict[str, Any]()
    parameters, rising = floats(system.parameters), np.argsort(values, kind="stable")
    state = start = np.array(list(floats(system.start).values()))
    visits = [
        (row, index)
        for row, direction in enumerate(directions)
        for index in (rising if direction == "up" else rising[::-1])
    ]
    for done, place in enumerate(visits):
        one = run(
            parameters | {axis.name: values[place[1]]},
            dict(zip(system.state, state, strict=True)),
            keep=max(keep, 1),
            progress=progress and functools.partial(_share, progress, done, len(visits)),
        )
        final, one["samples"] = one["samples"][-1], one["samples"][:keep]
        state = start if one["status"] else final + _NUDGE * (start - final)
        _placed(arrays, (len(directions), axis.count), place, one)
    return arrays if len(directions) > 1 else {name: each[0] for name, each in arrays.items()}


def coordinates(system: System, axes: list[Axis], carry: str | None) -> dict[str, Any]:
    """Return the labelled axes of a result."""
    found: dict[str, Any] = {"direction": list(CARRY[carry])} if carry == "both" else {}
    for axis in axes:
        role = "parameter" if axis.name in system.parameters else "initial"
        name = axis.name if role == "parameter" else f"{axis.name}_initial"
        while name in _TAKEN or name in found:
            name += "_"
        found[name] = (name, axis.values, {"symbol": axis.name, "role": role})
    return found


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
