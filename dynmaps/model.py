"""`Model`: a map, with each command as a method."""

from __future__ import annotations

import builtins
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import sympy

from dynmaps._files import PathLike, check_destination, write_text
from dynmaps.errors import InputError, SpecError
from dynmaps.spec.reader import bundled_names, read_spec, read_text
from dynmaps.spec.spelling import unknown
from dynmaps.spec.system import System, Value
from dynmaps.spec.writer import spec_text, starter_text

# The later stages are imported by the methods that use them, so that a bad spec is refused, or
# a module generated, without waiting for numba and xarray to load.
if TYPE_CHECKING:
    import xarray as xr

    from dynmaps.numerics.axes import Vary
    from dynmaps.numerics.equilibria import Analysis
    from dynmaps.numerics.orbit import Orbit
    from dynmaps.numerics.settings import Progress
    from dynmaps.symbolic.closed_forms import Derivation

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

    def generate(self, folder: PathLike = "generated", *, formulas: bool = True) -> Path:
        """Write the self-contained module `<name>.py` into a folder, and return its path.

        With `formulas`, the closed forms go beside it, in `<name>_formulas.py`.
        """
        from dynmaps.codegen.modules import write_modules

        return write_modules(self._system, folder, formulas)

    def derive(
        self,
        vary: str | Sequence[str] | None = None,
        *,
        parameters: Mapping[str, Value] | None = None,
        scenario: str | None = None,
        time_limit: float = 120.0,
    ) -> Derivation:
        """Derive the fixed points, their stability and their bifurcations in closed form.

        `vary` names the bifurcation parameters: by default those with a range. A parameter that
        is given a value, here or by the scenario, has that value in the formulas. After
        `time_limit` seconds the result is what was found by then.
        """
        from dynmaps.symbolic.worker import derive

        system = self._system.configured(scenario, parameters)
        given = [str(name) for name in parameters or ()]
        names = (
            [vary]
            if isinstance(vary, str)
            else vary or [p for p in system.ranges if p not in given]
        )
        # A range is welcome, as on the other commands, but a formula has no use for it.
        varied = [*dict.fromkeys(str(name).partition("=")[0].strip() for name in names)]
        for name in varied:
            if name not in system.parameters:
                raise InputError(f"cannot vary an {unknown('parameter', name, system.parameters)}")
        _check_apart(varied, given)
        if not 0 < time_limit < 1e6:
            raise InputError(f"the time limit must be between 0 and 1e6 seconds, not {time_limit}")
        given += system.scenarios[scenario].parameters if scenario else []
        fixed = [name for name in system.parameters if name in given and name not in varied]
        return derive(system, fixed, varied, time_limit)

    def analyze(
        self,
        vary: Vary = None,
        *,
        parameters: Mapping[str, Value] | None = None,
        initial: Mapping[str, Value] | None = None,
        scenario: str | None = None,
        point: int | None = None,
    ) -> Analysis:
        """Find the fixed points as numbers, and what happens to them as parameters vary.

        `vary` is as for `sweep`, but has no default. One parameter gives the branches and their
        bifurcations. Two give the regions of stability of fixed point number `point`, counted
        from 1; by default that is the feasible interior one.
        """
        from dynmaps.numerics.analysis import analyze
        from dynmaps.numerics.axes import read_axes

        system = self._system.configured(scenario, parameters, initial)
        return analyze(system, read_axes(system, vary) if vary else [], point)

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
        _check_apart([axis.name for axis in axes], [*(parameters or ()), *(initial or ())])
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


def _check_apart(varied: Sequence[str], given: Sequence[object]) -> None:
    for name in varied:
        if name in map(str, given):
            raise InputError(f"'{name}' is both set and varied")


def spec_path(name: PathLike) -> Path:
    """Return the file that `Model.new` writes for a name."""
    if not Path(name).name.strip("."):
        raise InputError("the new spec needs a name")
    return Path(name if Path(name).suffix.lower() in (".yaml", ".yml") else f"{Path(name)}.yaml")
