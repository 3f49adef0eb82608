"""The "did you mean" of error messages."""

import difflib
import unicodedata
from collections.abc import Iterable


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return "; did you mean 'x'?" if a known word is close to `word`, else nothing."""

    def fold(text: str) -> str:
        return unicodedata.normalize("NFKC", text).casefold()

    folded = {fold(candidate): candidate for candidate in known}
    close = difflib.get_close_matches(fold(word[:100]), folded, n=1)
    return f"; did you mean '{folded[close[0]]}'?" if close else ""


def unknown(kind: str, word: str, known: Iterable[str]) -> str:
    """Say that `word` is no known `kind`, and what is."""
    known = list(known)
    listed = ", ".join(known[:12]) + (", ..." if len(known) > 12 else "")
    hint = suggestion(word, known) or (f"; choose from {listed}" if known else "; there are none")
    return f"unknown {kind} '{shorten(word)}'{hint}"


def shorten(text: str, width: int = 60) -> str:
    """Make a piece of the user's input fit into a one-line message."""
    text = " ".join(text[: 4 * width].split())
    return text if len(text) <= width else text[: width - 3] + "..."
