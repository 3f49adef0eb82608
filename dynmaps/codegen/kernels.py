"""A `System` to the source of its kernel module, in four stages.

1. Derive: the equations give the Jacobian and the condition for being undefined.
2. Lower: all of them become floating-point operations that share their common values.
3. List: each generated function gets the straight-line code for the outputs that it needs.
4. Render: the templates put that code into the loops.
"""

import functools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import sympy

from dynmaps.codegen.lowering import Lowering
from dynmaps.codegen.names import Names
from dynmaps.codegen.program import Level, Operation, listing, per_orbit, walk
from dynmaps.codegen.rendering import render
from dynmaps.spec.system import System, symbol
from dynmaps.symbolic.derivatives import jacobian
from dynmaps.symbolic.domain import undefined_where

LANES = 64

# Unrolled Gram-Schmidt grows as the cube of the dimension, and so does its compile time.
_UNROLLED_DIMENSION = 4

# Weaving multiplies the machine code, so it is kept to steps of moderate length.
_WOVEN_LANES = 32
_WOVEN_OPERATIONS = 200

# A longer step takes LLVM minutes to vectorise, so it is left to run one lane at a time.
_VECTORISED_OPERATIONS = 1500


@dataclass(frozen=True)
class Body:
    """The straight-line code of one generated function."""

    # (name, position) of the values read from the state, the parameters and `_prepare`.
    state: list[tuple[str, int]]
    parameters: list[tuple[str, int]]
    prepared: list[tuple[str, int]]
    time: str | None
    assignments: list[tuple[str, str]]
    outputs: list[str]


def kernel_source(system: System) -> str:
    """Return the text of the generated module."""
    model = _Lowered(system)
    dimension = len(system.state)
    unrolled = dimension <= _UNROLLED_DIMENSION
    entries = list(model.jacobian.values())
    factors = {} if unrolled else model.factors()
    slopes = _positions(entries if unrolled else (slope for _, _, slope in factors.values()))
    per_step = [*model.updates, *slopes]
    # The rows of a block that hold parameters, and after them those that `_prepare` fills.
    rows = _positions(
        [*model.parameters, *per_orbit(per_step), *(fixed for _, fixed, _ in factors.values())]
    )
    prepared = list(rows)[len(model.parameters) :]
    operations = list(walk(per_step))
    undefined = model.undefined()
    return render(
        "kernels.py.j2",
        system=system,
        dimension=dimension,
        lanes=LANES,
        unrolled=unrolled,
        functions={each.text for each in walk([*model.updates, *entries, *undefined])},
        wide=_WOVEN_LANES if dimension <= 2 and _gains_from_weaving(operations) else 0,
        long_step=len(operations) > _VECTORISED_OPERATIONS,
        cost=len(operations) + dimension**3,
        update=model.body(model.updates),
        linearise=model.body(entries),
        prepare=model.body(prepared),
        lane=model.body(per_step, per_orbit(per_step), name_updates=True),
        undefined=model.body(undefined) if undefined else None,
        entries={place: slopes.get(entry) for place, entry in model.jacobian.items()},
        factored={
            place: (number, rows[fixed], slopes[slope])
            for place, (number, fixed, slope) in factors.items()
        },
    )


def _gains_from_weaving(operations: Sequence[Operation]) -> bool:
    """Tell whether a step has exp in it, is short, and calls no library.

    LLVM prints a warning if it is asked to vectorise a loop and cannot.
    """
    used = {each.text for each in operations if each.operands and each.level > Level.PARAMETER}
    calls = any(text.startswith("np.") or text in ("**", "%") for text in used)
    return "_exp" in used and not calls and len(operations) <= _WOVEN_OPERATIONS


def _positions(operations: Iterable[Operation]) -> dict[Operation, int]:
    """Number the distinct operations."""
    return {operation: position for position, operation in enumerate(dict.fromkeys(operations))}


class _Lowered:
    def __init__(self, system: System) -> None:
        self._system = system
        self._names = names = Names([*system.names, *system.definitions])
        levels = dict.fromkeys(system.names, Level.TIME)
        levels |= dict.fromkeys(system.state, Level.STATE)
        levels |= dict.fromkeys(system.parameters, Level.PARAMETER)
        self._lowering = Lowering({symbol(n): (names[n], level) for n, level in levels.items()})
        self.updates = [self._lowering.lower(update) for update in system.equations.values()]
        self._derivatives = jacobian(system)
        self.jacobian = {
            place: self._lowering.lower(entry, share_reciprocals=True)
            for place, entry in self._derivatives.items()
        }
        values = self._lowering.values
        self.parameters = [values[symbol(name)] for name in system.parameters]
        self._defined = {
            values[expression]: names[name]
            for name, expression in system.definitions.items()
            if expression in values
        }
        self._results: dict[Operation, str] = {}
        for name, update in zip(system.state, self.updates, strict=True):
            self._results.setdefault(update, names.fresh(f"{name}_next"))
        for (i, j), entry in self.jacobian.items():
            self._results.setdefault(entry, names.fresh(f"d{system.state[i]}_d{system.state[j]}"))
        self._temporary = functools.cache(lambda _: names.numbered("t"))

    def factors(self) -> dict[tuple[int, int], tuple[float, Operation, Operation]]:
        return {place: self._lowering.factors(entry) for place, entry in self._derivatives.items()}

    def undefined(self) -> list[Operation]:
        condition = undefined_where(self._system)
        return [] if condition is sympy.false else [self._lowering.lower(condition)]

    def body(
        self,
        outputs: Sequence[Operation],
        prepared: Sequence[Operation] = (),
        name_updates: bool = False,
    ) -> Body:
        named = (self._results if name_updates else {}) | self._defined
        given = {each: named.get(each) or self._temporary(each) for each in prepared}
        code = listing(outputs, self._temporary, named, given)

        def read(names: Sequence[str]) -> list[tuple[str, int]]:
            inputs = (self._lowering.values[symbol(name)] for name in names)
            return [(each.text, i) for i, each in enumerate(inputs) if each in code.inputs]

        time = read([self._system.time] if self._system.time else [])
        return Body(
            state=read(self._system.state),
            parameters=read(list(self._system.parameters)),
            prepared=[(name, position) for position, name in enumerate(given.values())],
            time=time[0][0] if time else None,
            assignments=code.assignments,
            outputs=code.outputs,
        )
