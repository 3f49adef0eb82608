"""Lowering for the kernels, where a function of the state must not be a library call."""

import functools
from collections.abc import Iterable

from dynmaps.codegen.lowering import GAMMAS, Lowering
from dynmaps.codegen.program import Level, Operation, walk

# The functions of templates/kernels/elementary.py.j2, by the calls that they replace.
_INLINED = {
    f"np.{name}": f"_{name}"
    for name in ("exp", "log", "sin", "cos", "tan", "arctan", "sinh", "cosh", "tanh")
}
_INLINED |= {"**": "_pow", "%": "_mod"}
INLINED = frozenset(_INLINED.values())
# These must be told whether they may branch.
_REDUCING = ("_sin", "_cos", "_tan", "_mod")
_BRANCHING = ("_exp", *_REDUCING)

# These are single instructions, or a few.
_INSTRUCTIONS = {f"np.{name}" for name in ("sqrt", "floor", "ceil", "sign", "minimum", "maximum")}


class InliningLowering(Lowering):
    """Leaves to the C library only what depends on the parameters alone, and rare functions."""

    SCALAR = Operation("_scalar", (), Level.NUMBER)

    def too_large(self, outputs: Iterable[Operation]) -> list[Operation]:
        """Return the condition, if there is one, under which the lanes cannot compute these."""
        sizes = [
            self._make("/", *each.operands[:2]) if each.text == "_mod" else each.operands[0]
            for each in walk(outputs)
            if each.text in _REDUCING
        ]
        limit = self._make("_LARGE")
        tests = [self._make(">", self._make("abs", size), limit) for size in dict.fromkeys(sizes)]
        return [functools.reduce(functools.partial(self._make, "|"), tests)] if tests else []

    def _make(self, text: str, *operands: Operation) -> Operation:
        if text in _INLINED and any(each.level > Level.PARAMETER for each in operands):
            text = _INLINED[text]
            if text in _BRANCHING:
                operands += (self.SCALAR,)
            elif text == "_pow":
                # As an operation of its own, it leaves the loop with the exponent.
                operands += (self._make("_minus_one_to", operands[1]),)
        return super()._make(text, *operands)


def calls_library(operations: Iterable[Operation]) -> bool:
    """Tell whether any operation inside the loop is a call, which stops the vectoriser."""
    return any(
        each.text in GAMMAS or (each.text.startswith("np.") and each.text not in _INSTRUCTIONS)
        for each in operations
        if each.level > Level.PARAMETER and each.operands
    )
