"""An expression's text to tokens."""

import re
import unicodedata
from typing import Literal, NamedTuple

from dynmaps.spec import limits
from dynmaps.spec.arithmetic import ExpressionError
from dynmaps.spec.spelling import shorten

# Signs that come with text pasted from a PDF or a word processor.
_PASTED = str.maketrans(
    dict.fromkeys("−–‐‑‒—", "-")
    | dict.fromkeys("×·⋅∙∗•", "*")
    | dict.fromkeys("÷⁄∕", "/")
    | {"≤": "<=", "≥": ">=", "≠": "!=", "ˆ": "^", "（": "(", "）": ")"}
)
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_LOWER = str.maketrans(_RAISED + "⁻⁺", "0123456789-+")
_NAME = rf"[^\W\d{_RAISED}][^\W{_RAISED}]*"
_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_TOKEN = re.compile(
    rf"(?P<number>(?:{_DIGITS}\.?(?:{_DIGITS})?|\.{_DIGITS})(?:[eE][-+]?[0-9]+)?)"
    rf"|(?P<name>{_NAME})"
    r"|(?P<sign>\*\*|[<>=!]=|[-+*/^%(),<>&|~])"
    r"|(?P<other>\S)"
)
_HINTS = {
    **dict.fromkeys("[]{}", "use round brackets, and prev(x) for an earlier value"),
    **dict.fromkeys("'\"", "an expression holds no quotes; the new value of x is next(x)"),
    "=": "give only the right-hand side, and compare with '=='",
    ".": "write functions without a prefix, as in exp(x), and products with '*'",
    "\\": "write names without LaTeX's backslash",
    "√": "write sqrt(...)",
    "#": "a comment needs a space before its '#'",
}


class Token(NamedTuple):
    kind: Literal["number", "name", "sign", "end"]
    text: str


def is_name(text: str) -> bool:
    """Tell whether `text` can name a variable or a parameter."""
    return bool(re.fullmatch(_NAME, text)) and unicodedata.normalize("NFKC", text).isidentifier()


def tokenise(text: str) -> list[Token]:
    """Split an expression. The list ends with an `end` token."""
    text = re.sub(r"^[“”„‘’](.*)[“”‘’]$", r"\1", text.strip(), flags=re.DOTALL).translate(_PASTED)
    text = re.sub(f"[⁻⁺]?[{_RAISED}]+", lambda power: f"^({power[0].translate(_LOWER)})", text)
    tokens = []
    for match in _TOKEN.finditer(text):
        kind = match.lastgroup
        if kind == "number":
            tokens.append(Token("number", match[0]))
        elif kind == "name":
            tokens.append(Token("name", match[0]))
        elif kind == "sign":
            tokens.append(Token("sign", match[0]))
        else:
            hint = f"; {_HINTS[match[0]]}" if match[0] in _HINTS else ""
            raise ExpressionError(f"unexpected {match[0]!r} in '{shorten(text)}'{hint}")
        check_tokens(len(tokens))
    return [*tokens, Token("end", "")]


def check_tokens(count: int) -> None:
    """Refuse more text than can be read quickly."""
    if count > limits.TOKENS:
        raise ExpressionError(
            f"too long: past the limit of {limits.TOKENS:,} names, numbers and signs"
        )
