"""`Model`: a map, with each command as a method."""

from __future__ import annotations

import builtins
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import sympy

from dynmaps._files import PathLike, check_destination, write_text
from dynmaps.errors import InputError, SpecError
from dynmaps.spec.reader import bundled_names, read_spec, read_text
from dynmaps.spec.system import System, Value
from dynmaps.spec.writer import spec_text, starter_text

# The later stages are imported by the methods that use them, so that a bad spec is refused, or
# a module generated, without waiting for numba and xarray to load.
if TYPE_CHECKING:
    import xarray as xr

    from dynmaps.numerics.axes import Vary
    from dynmaps.numerics.orbit import Orbit
    from dynmaps.numerics.settings import Progress

__all__ = ["Model", "load"]


def load(spec: PathLike) -> Model:
    """Read a model from a spec file, or by the name of a bundled one."""
    return Model(read_spec(spec))


class Model:
    """A discrete-time map. Get one from `load`, `Model.from_equations` or `Model.new`."""

    def __init__(self, system: System) -> None:
        self._system = system

    @classmethod
    def from_equations(
        cls,
        map: Mapping[Any, Value],
        *,
        initial: Mapping[Any, Value],
        parameters: Mapping[Any, Value | Mapping[str, Any]] | None = None,
        **keys: Any,
    ) -> Model:
        """Make a model from strings or sympy expressions. Each argument is that key of a spec."""
        text = spec_text({**keys, "parameters": parameters, "initial": initial, "map": map})
        try:
            return cls(read_text(text))
        except SpecError as error:
            raise SpecError(error.cause, "from_equations") from None

    @classmethod
    def new(cls, name: PathLike) -> Model:
        """Write a starter spec to `<name>.yaml`, which must not exist yet, and load it."""
        path = check_destination(spec_path(name), (".yaml", ".yml"))
        if path.exists():
            raise InputError(f"{path} already exists; choose another name")
        write_text(path, starter_text())
        return cls(read_spec(path))

    @staticmethod
    def list() -> builtins.list[str]:
        """Return the names of the bundled models."""
        return bundled_names()

    @property
    def name(self) -> str:
        """The name of the generated module."""
        return self._system.name

    @property
    def title(self) -> str:
        """The spec's title, or nothing."""
        return self._system.title

    @property
    def state(self) -> tuple[str, ...]:
        """The state variables in order, with those that `prev` added at the end."""
        return self._system.state

    @property
    def equations(self) -> dict[str, sympy.Expr]:
        """The next value of each variable, in symbols made as `Symbol(name, real=True)`."""
        return dict(self._system.equations)

    @property
    def parameters(self) -> dict[str, float]:
        """The default value of each parameter."""
        return {name: float(value) for name, value in self._system.parameters.items()}

    @property
    def initial(self) -> dict[str, float]:
        """The default initial state."""
        return {name: float(value) for name, value in self._system.start.items()}

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """The range of each bifurcation parameter."""
        return {name: (float(a), float(b)) for name, (a, b) in self._system.ranges.items()}

    @property
    def scenarios(self) -> tuple[str, ...]:
        """The names that `scenario` accepts."""
        return tuple(self._system.scenarios)

    @property
    def spec(self) -> str:
        """The text of the spec."""
        return self._system.text

    def generate(self, folder: PathLike = "generated") -> Path:
        """Write the self-contained module `<name>.py` into a folder, and return its path."""
        from dynmaps.codegen.modules import write_module

        return write_module(self._system, folder)

    def orbit(
        self,
        parameters: Mapping[str, Value] | None = None,
        initial: Mapping[str, Value] | None = None,
        *,
        scenario: str | None = None,
        transient: int = 0,
        steps: int = 1000,
        progress: Progress | None = None,
    ) -> Orbit:
        """Follow one orbit, and measure its exponents, period and dimension.

        `parameters` and `initial` override the scenario, which overrides the spec. `progress`
        is called now and then with the fraction done.
        """
        from dynmaps.numerics.orbit import run_orbit

        system = self._system.configured(scenario, parameters, initial)
        return run_orbit(system, transient=transient, steps=steps, progress=progress)

    def sweep(
        self,
        vary: Vary = None,
        *,
        parameters: Mapping[str, Value] | None = None,
        initial: Mapping[str, Value] | None = None,
        scenario: str | None = None,
        transient: int = 1000,
        steps: int = 5000,
        keep: int | None = None,
        carry: str | None = None,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> xr.Dataset:
        """Follow an orbit for each value of what is varied.

        `vary` is "c", "c=LO:HI[:COUNT]", a list of those, or a mapping from a name to a tuple
        (low, high[, count]) or to an array of values. `keep` is how many of the last states to
        return: by default 200 on a line and none on a plane. With `carry` ("up", "down" or
        "both") each orbit starts where the one before it ended. The rest is as for `orbit`.
        """
        from dynmaps.numerics.axes import read_axes
        from dynmaps.numerics.sweep import run_sweep

        system = self._system.configured(scenario, parameters, initial)
        axes = read_axes(system, vary)
        for axis in axes:
            if axis.name in (str(name) for name in (*(parameters or ()), *(initial or ()))):
                raise InputError(f"'{axis.name}' is both set and varied")
        return run_sweep(
            system,
            axes,
            transient=transient,
            steps=steps,
            keep=keep,
            carry=carry,
            threads=threads,
            progress=progress,
        )

    def __repr__(self) -> str:
        lines = [f"  {name}' = {formula}" for name, formula in self._system.formulas.items()]
        return "\n".join([f"Model {self.name}", *lines])


def spec_path(name: PathLike) -> Path:
    """Return the file that `Model.new` writes for a name."""
    if not Path(name).name.strip("."):
        raise InputError("the new spec needs a name")
    return Path(name if Path(name).suffix.lower() in (".yaml", ".yml") else f"{Path(name)}.yaml")
