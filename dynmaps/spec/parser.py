"""Tokens to a sympy expression, by recursive descent. Nothing is ever passed to `eval`."""

import contextlib
import re
from collections.abc import Callable, Collection, Iterator
from fractions import Fraction
from typing import Any

import sympy

from dynmaps.spec import limits
from dynmaps.spec.arithmetic import (
    SMOOTH_FUNCTIONS,
    ExpressionError,
    as_written,
    build,
    check_nodes,
    checked,
    extent,
)
from dynmaps.spec.spelling import shorten, suggestion
from dynmaps.spec.tokens import Token, tokenise

_ALIASES = {
    "ln": "log",
    "abs": "Abs",
    "mod": "Mod",
    "min": "Min",
    "max": "Max",
    "ceil": "ceiling",
    **{"arc" + f.__name__[1:]: f.__name__ for f in SMOOTH_FUNCTIONS if f.__name__[0] == "a"},
}
_ANY = limits.TOKENS
# The fewest and the most arguments of each function of numbers.
_ARITY = {
    **{function.__name__: (1, 1) for function in SMOOTH_FUNCTIONS},
    **dict.fromkeys(("sqrt", "log2", "log10", "Abs", "sign", "floor", "ceiling"), (1, 1)),
    **dict.fromkeys(("atan2", "Mod", "Rational", "Eq", "Ne"), (2, 2)),
    **dict.fromkeys(("log", "Heaviside"), (1, 2)),
    **dict.fromkeys(("Min", "Max"), (2, _ANY)),
}
_LOGIC = {"And": (2, _ANY), "Or": (2, _ANY), "Not": (1, 1), "ITE": (3, 3)}
_FUNCTIONS = (*_ARITY, *_LOGIC, *_ALIASES, "Piecewise", "next", "prev")
_CONSTANTS = {"pi": sympy.pi, "π": sympy.pi, "True": sympy.true, "False": sympy.false}
_CONSTANTS |= {"true": sympy.true, "false": sympy.false}
_COMPARISONS = {
    "<": sympy.Lt,
    "<=": sympy.Le,
    ">": sympy.Gt,
    ">=": sympy.Ge,
    "==": sympy.Eq,
    "!=": sympy.Ne,
}
_POWER = ("^", "**")


class Scope:
    """What the names in an expression mean. This base has none, and so serves for numbers."""

    names: Collection[str] = ()

    def value(self, name: str) -> sympy.Expr:
        """Return the meaning of one of `names`."""
        raise KeyError(name)

    def shifted(self, name: str, steps: int) -> sympy.Expr:
        """Return a state variable's value `steps` later: 1 for `next`, negative for `prev`."""
        raise ExpressionError("next and prev belong in 'map' or 'define'")

    def undeclared(self, name: str) -> str:
        """Say what is wrong with a name that is not one of `names`."""
        return f"'{shorten(name)}' is not a number"


def parse(tokens: list[Token], scope: Scope) -> sympy.Expr:
    """Parse one expression. Call it inside `as_written()`."""
    return _Parser(tokens, scope).whole()


def parse_number(text: str) -> sympy.Expr:
    """Parse a value such as `1e-3`, `1/3` or `2*pi`, exactly."""
    with as_written():
        return parse(tokenise(text), Scope())


class _Parser:
    def __init__(self, tokens: list[Token], scope: Scope) -> None:
        self._tokens = tokens
        self._scope = scope
        self._at = 0
        self._depth = 0

    def whole(self) -> sympy.Expr:
        result = self._either()
        self._expect("")
        return _number(result)

    def _either(self) -> Any:
        return self._joined(sympy.Or, ("|", "or"), self._both)

    def _both(self) -> Any:
        return self._joined(sympy.And, ("&", "and"), self._negation)

    def _joined(self, head: Any, signs: tuple[str, str], operand: Callable[[], Any]) -> Any:
        parts = [operand()]
        while self._take(*signs):
            parts.append(operand())
        return parts[0] if len(parts) == 1 else build(head, *map(_condition, parts))

    def _negation(self) -> Any:
        if not self._take("~", "not"):
            return self._comparison()
        with self._nested():
            return build(sympy.Not, _condition(self._negation()))

    def _comparison(self) -> Any:
        left, chain = self._sum(), []
        while sign := self._take(*_COMPARISONS):
            right = self._sum()
            chain.append(build(_COMPARISONS[sign], _number(left), _number(right)))
            left = right
        if not chain:
            return left
        return chain[0] if len(chain) == 1 else build(sympy.And, *chain)

    def _sum(self) -> Any:
        terms = [self._product()]
        while sign := self._take("+", "-"):
            term = _number(self._product())
            terms.append(term if sign == "+" else build(sympy.Mul, -1, term))
        return _combine(sympy.Add, terms)

    def _product(self) -> Any:
        factors = [self._signed()]
        while sign := self._take("*", "/", "%"):
            factor = _number(self._signed())
            if sign == "%":
                factors = [build(sympy.Mod, _number(_combine(sympy.Mul, factors)), factor)]
            else:
                factors.append(factor if sign == "*" else _reciprocal(factor))
        return _combine(sympy.Mul, factors)

    def _signed(self) -> Any:
        if sign := self._take("+", "-"):
            with self._nested():
                return build(sympy.Mul, 1 if sign == "+" else -1, _number(self._signed()))
        base = self._atom()
        if not self._take(*_POWER):
            return base
        with self._nested():
            return build(sympy.Pow, _number(base), _number(self._signed()))

    def _atom(self) -> Any:
        kind, text = self._tokens[self._at]
        if kind == "number":
            self._at += 1
            return _literal(text)
        if kind == "name":
            self._at += 1
            return self._name(text)
        if self._take("("):
            with self._nested():
                inner = self._either()
            self._expect(")")
            return inner
        if text == "|":
            raise ExpressionError("write abs(x) for an absolute value")
        if kind == "end":
            raise ExpressionError(f"a value is missing after '{self._before()}'")
        raise ExpressionError(f"a value is missing before '{text}{self._after(1)}'")

    def _name(self, name: str) -> Any:
        following = self._tokens[self._at].text
        if name in self._scope.names:
            return self._scope.value(name)
        if name in _CONSTANTS:
            return _CONSTANTS[name]
        if name in ("e", "E") and following in _POWER:
            return sympy.E
        if name in _FUNCTIONS:
            if not self._take("("):
                raise ExpressionError(
                    f"'{name}' is a function: write {name}(...), or declare it as a parameter"
                )
            with self._nested():
                result = self._call(_ALIASES.get(name, name))
            self._expect(")")
            return result
        if following == "(" and (hint := suggestion(name, _FUNCTIONS)):
            raise ExpressionError(f"unknown function '{shorten(name)}'{hint}")
        raise ExpressionError(self._scope.undeclared(name))

    def _call(self, name: str) -> Any:
        if name in ("next", "prev"):
            return self._shift(name)
        if name == "Piecewise":
            return build(sympy.Piecewise, *self._list(self._branch))
        arguments = self._list(self._either)
        fewest, most = _ARITY.get(name) or _LOGIC[name]
        if not fewest <= len(arguments) <= most:
            wanted = {fewest: f"{fewest}", _ANY: f"{fewest} or more"}.get(
                most, f"{fewest} or {most}"
            )
            raise ExpressionError(f"{name} takes {wanted} argument(s), not {len(arguments)}")
        arguments = [(_condition if name in _LOGIC else _number)(each) for each in arguments]
        match name, arguments:
            case "sqrt", [value]:
                return build(sympy.Pow, value, sympy.S.Half)
            case "Rational", [top, bottom]:
                return build(sympy.Mul, top, _reciprocal(bottom))
            case "log2" | "log10", [value]:
                return _logarithm(value, sympy.Integer(name[3:]))
            case "log", [value, base]:
                return _logarithm(value, base)
        return build(getattr(sympy, name), *arguments)

    def _list(self, item: Callable[[], Any]) -> list[Any]:
        items = [item()]
        while self._take(",") and self._tokens[self._at].text != ")":
            items.append(item())
        return items

    def _branch(self) -> tuple[Any, Any]:
        if self._take("("):
            parts = self._list(self._either)
            if len(parts) == 2:
                self._expect(")")
                return _number(parts[0]), _condition(parts[1])
        raise ExpressionError("write Piecewise((value, condition), ..., (value, True))")

    def _shift(self, function: str) -> sympy.Expr:
        kind, name = self._tokens[self._at]
        if kind != "name" or self._tokens[self._at + 1].text not in (",", ")"):
            raise ExpressionError(f"{function} takes the name of a state variable: {function}(x)")
        self._at += 1
        if function == "next":
            return self._scope.shifted(name, 1)
        delay = _number(self._either()) if self._take(",") else sympy.S.One
        if not (delay.is_Integer and delay >= 1):
            raise ExpressionError("the delay k in prev(x, k) must be a whole number from 1")
        return self._scope.shifted(name, -int(delay))

    def _take(self, *texts: str) -> str:
        text = self._tokens[self._at].text
        if text not in texts or text in self._scope.names:
            return ""
        self._at += 1
        return text

    def _expect(self, wanted: str) -> None:
        kind, text = self._tokens[self._at]
        if text == wanted:
            self._at += kind != "end"
            return
        previous = self._tokens[self._at - 1]
        if kind == "end":
            raise ExpressionError(f"a ')' is missing after '{self._before()}'")
        if text == "," and previous.kind == self._tokens[self._at + 1].kind == "number":
            whole, part = previous.text, self._tokens[self._at + 1].text
            raise ExpressionError(
                f"'{whole},{part}' has a comma; did you mean {whole}.{part}? "
                "Decimals take a point, and thousands no separator"
            )
        if kind == previous.kind == "number":
            raise ExpressionError(f"two numbers in a row: '{previous.text} {text}'")
        if kind != "sign" or text == "(":
            raise ExpressionError(
                f"an operator is missing after '{previous.text}'; "
                f"for a product, write {self._before()}*{self._after(0)}"
            )
        raise ExpressionError(f"unexpected '{text}' after '{self._before()}'")

    def _before(self) -> str:
        return "".join(token.text for token in self._tokens[max(0, self._at - 8) : self._at])[-60:]

    def _after(self, skip: int) -> str:
        return shorten(" ".join(t.text for t in self._tokens[self._at + skip :][:8]), 120).replace(
            " ", ""
        )

    @contextlib.contextmanager
    def _nested(self) -> Iterator[None]:
        self._depth += 1
        if self._depth > limits.NESTING:
            raise ExpressionError(f"nested deeper than the limit of {limits.NESTING}")
        yield
        self._depth -= 1


def _literal(text: str) -> sympy.Expr:
    power = re.search(r"[eE][-+]?0*([0-9]*)$", text)
    if len(text) > 1000 or (power and len(power[1]) > 3):
        raise ExpressionError(f"'{shorten(text)}' is too large or too small for floating point")
    return checked(sympy.Rational(Fraction(text.replace("_", ""))))


def _combine(head: Any, parts: list[Any]) -> Any:
    if len(parts) == 1:
        return parts[0]
    check_nodes(sum(extent(part).nodes for part in parts))
    # In batches, so that a long product of long numbers is stopped before it is finished.
    while len(parts) > 1:
        parts = [build(head, *map(_number, parts[i : i + 32])) for i in range(0, len(parts), 32)]
    return parts[0]


def _reciprocal(value: sympy.Expr) -> sympy.Expr:
    return build(sympy.Pow, value, sympy.S.NegativeOne)


def _logarithm(value: sympy.Expr, base: sympy.Expr) -> sympy.Expr:
    return build(sympy.Mul, build(sympy.log, value), _reciprocal(build(sympy.log, base)))


def _number(value: Any) -> sympy.Expr:
    if not isinstance(value, sympy.Expr):
        raise ExpressionError(
            "a condition is no number; write Piecewise((1, condition), (0, True))"
        )
    return value


def _condition(value: Any) -> Any:
    if isinstance(value, sympy.Expr):
        raise ExpressionError("a condition such as x > 1 is needed where a number stands")
    return value
