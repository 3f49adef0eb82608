"""Formulas to NumPy functions that run at once, with nothing to compile."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy

from dynmaps.codegen.lowering import Lowering
from dynmaps.codegen.program import Level, listing
from dynmaps.codegen.rendering import render


def array_function(
    formulas: Sequence[sympy.Basic], arguments: Sequence[sympy.Symbol], library: Any = np
) -> Callable[..., tuple[Any, ...]]:
    """Return a function from NumPy values of the arguments to the values of the formulas.

    `library` stands in for NumPy, for other kinds of number.
    """
    names = [f"v{i}" for i in range(len(arguments))]
    lowering = Lowering({s: (name, Level.STATE) for s, name in zip(arguments, names, strict=True)})
    outputs = [lowering.lower(formula) for formula in formulas]
    counter = iter(range(1 << 62))
    code = listing(outputs, lambda _: f"t{next(counter)}", {}, {})
    # The text holds only names that were made here, numbers and operators.
    namespace: dict[str, Any] = {"np": library, "_where": library.where}
    exec(render("function.py.j2", arguments=names, code=code), namespace)
    return namespace["function"]
