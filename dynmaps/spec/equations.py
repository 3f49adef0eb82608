"""The text of `map` or `flow`, and of `define`, to explicit first-order equations.

`define` and `next` are substituted, implicit equations are solved, and each `prev` becomes a
state variable of its own.
"""

import contextlib
import graphlib
from collections.abc import Iterator
from dataclasses import dataclass

import sympy
from sympy.utilities.iterables import strongly_connected_components

from dynmaps.spec import limits
from dynmaps.spec.arithmetic import ExpressionError, check_nodes, checked, extent, substitute
from dynmaps.spec.document import Document
from dynmaps.spec.implicit import solve_implicit
from dynmaps.spec.parser import Scope, parse
from dynmaps.spec.schema import Spec
from dynmaps.spec.spelling import shorten, suggestion, unknown
from dynmaps.spec.system import symbol
from dynmaps.spec.tokens import Token, check_tokens, tokenise


@dataclass(frozen=True)
class Equations:
    """The right-hand side of each variable, and for each delayed one, (variable, delay)."""

    updates: dict[str, sympy.Expr]
    delays: dict[str, tuple[str, int]]
    definitions: dict[str, sympy.Expr]
    # The step of a flow's scheme.
    step: sympy.Expr


def read_equations(spec: Spec, document: Document) -> Equations:
    """Parse and resolve a spec's equations. Call it inside `as_written()`."""
    return _Resolver(spec, document).equations()


class _Resolver(Scope):
    def __init__(self, spec: Spec, document: Document) -> None:
        self._spec = spec
        self._document = document
        self.names = dict.fromkeys([*spec.equations, *spec.parameters, *spec.define, spec.time])
        self.names.pop("", None)
        self._definitions: dict[str, sympy.Expr] = {}
        self._new = {name: sympy.Dummy(f"next({name})", real=True) for name in spec.equations}
        self._history: dict[str, list[str]] = {name: [] for name in spec.equations}

    def value(self, name: str) -> sympy.Expr:
        return self._definitions[name] if name in self._spec.define else symbol(name)

    def shifted(self, name: str, steps: int) -> sympy.Expr:
        if self._spec.flow:
            raise ExpressionError("a flow has no next or prev; write the scheme itself as a 'map'")
        if name not in self._new:
            cause = unknown("state variable", name, self._new)
            raise ExpressionError(f"in next or prev: {cause}")
        if steps > 0:
            return self._new[name]
        history = self._history[name]
        while len(history) < -steps:
            delayed = f"{name}_prev{len(history) + 1}"
            if delayed in self.names:
                raise ExpressionError(f"prev({name}) needs the name '{delayed}', which is taken")
            history.append(delayed)
            if len(self._new) + sum(map(len, self._history.values())) > limits.VARIABLES:
                raise ExpressionError(
                    f"with its delays the map is past the limit of {limits.VARIABLES} variables"
                )
        return symbol(history[-steps - 1])

    def undeclared(self, name: str) -> str:
        if name in ("e", "E"):
            hint = "; add it to 'parameters', or write exp(1) for Euler's number"
        elif factors := self._run_together(name):
            hint = f"; did you mean '{'*'.join(factors)}'?"
        else:
            hint = suggestion(name, self.names) or "; add it to 'parameters'"
        if name in ("n", "t") and not self._spec.time:
            meaning = "time" if self._spec.flow else "step index"
            hint += f", or write 'time: {name}' if it is the {meaning}"
        return f"undeclared name '{shorten(name)}'{hint}"

    def equations(self) -> Equations:
        tokens = self._tokenise()
        for name in self._definition_order(tokens):
            with self._at("define", name):
                self._definitions[name] = parse(tokens[name], self)
        updates, nodes = {}, 0
        for name in self._spec.equations:
            with self._at(self._spec.section, name):
                updates[name] = parse(tokens[name], self)
                check_nodes(nodes := nodes + extent(updates[name]).nodes)
        self._make_explicit(updates)
        delays = {}
        for name, history in self._history.items():
            for delay, delayed in enumerate(history, start=1):
                updates[delayed] = symbol([name, *history][delay - 1])
                delays[delayed] = (name, delay)
        return Equations(updates, delays, self._definitions, self._step())

    def _step(self) -> sympy.Expr:
        with self._at("scheme", "step"):
            tokens = tokenise(self._spec.scheme.step)
            check_tokens(len(tokens))
            step = parse(tokens, self)
            if others := sorted(
                {each.name for each in step.free_symbols} - {*self._spec.parameters}
            ):
                raise ExpressionError(f"the step may use parameters only, and not {others[0]}")
        return step

    def _tokenise(self) -> dict[str, list[Token]]:
        tokens, count = {}, 0
        for section, texts in (
            ("define", self._spec.define),
            (self._spec.section, self._spec.equations),
        ):
            for name, text in texts.items():
                with self._at(section, name):
                    tokens[name] = tokenise(text)
                    check_tokens(count := count + len(tokens[name]))
        return tokens

    def _definition_order(self, tokens: dict[str, list[Token]]) -> list[str]:
        define = self._spec.define
        uses = {name: [t.text for t in tokens[name] if t.text in define] for name in define}
        try:
            return list(graphlib.TopologicalSorter(uses).static_order())
        except graphlib.CycleError as error:
            cycle = error.args[1][::-1]
            cause = f"the definitions form a cycle: {shorten(' -> '.join(cycle))}"
            raise self._document.error(("define", cycle[0]), cause) from None

    def _make_explicit(self, updates: dict[str, sympy.Expr]) -> None:
        owner = {new: name for name, new in self._new.items()}
        needs = [
            (name, needed)
            for name, update in updates.items()
            for needed in sorted(owner[new] for new in update.free_symbols if new in owner)
        ]
        known: dict[sympy.Basic, sympy.Expr] = {}
        nodes = 0
        # Each group comes after the groups that it needs.
        for group in strongly_connected_components((list(updates), needs)) if needs else ():
            group.sort(key=list(updates).index)
            with self._at("map", group[0]):
                values = {
                    self._new[name]: checked(substitute(updates[name], known)) for name in group
                }
                if (group[0], group[0]) in needs or len(group) > 1:
                    try:
                        values = solve_implicit(values)
                    except ExpressionError as error:
                        names = shorten(", ".join(group))
                        raise ExpressionError(f"implicit equations for {names}: {error}") from None
                check_nodes(nodes := nodes + sum(extent(v).nodes for v in values.values()))
            known |= values
            updates.update({owner[new]: value for new, value in values.items()})

    def _run_together(self, name: str) -> list[str] | None:
        """Split `rx` into declared names, if it can be."""
        splits: dict[int, list[str]] = {0: []}
        for end in range(1, min(len(name), 20) + 1):
            for start in list(splits):
                if name[start:end] in self.names:
                    splits.setdefault(end, [*splits[start], name[start:end]])
        return splits.get(len(name))

    @contextlib.contextmanager
    def _at(self, section: str, name: str) -> Iterator[None]:
        try:
            yield
        except ExpressionError as error:
            raise self._document.error((section, name), f"{section}.{name}: {error}") from None
