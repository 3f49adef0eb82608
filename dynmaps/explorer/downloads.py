"""Hands a view's figure or data to the browser, as the commands would write them."""

import tempfile
import threading
import time
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from bokeh.models import CustomJS

from dynmaps.explorer.choices import Call
from dynmaps.explorer.layers import Desk
from dynmaps.explorer.widgets import button
from dynmaps.figures.plotting import plot
from dynmaps.files.saving import save

_SAVE = """
export default (_, {tags: [name, content]}) => {
  const link = document.createElement("a")
  link.href = URL.createObjectURL(new Blob([content]))
  link.download = name
  link.click()
  setTimeout(() => URL.revokeObjectURL(link.href), 10000)
}
"""
# matplotlib's settings are those of the whole process.
_DRAWING = threading.Lock()


class Exhibit(NamedTuple):
    """What a view shows, as a call and the further arguments of `plot`."""

    call: Call
    result: Any
    drawing: Mapping[str, Any]

    def command(self, view: str) -> str:
        flags = {k: v for k, v in self.drawing.items() if k != "over" and v}
        flags |= {"branches": True} if "branches" in flags else {}
        flags["limits"] = {k: f"{a!r}:{b!r}" for k, (a, b) in flags.get("limits", {}).items()}
        return self.call.command(**flags, plot=f"{view}.pdf")


class Downloads:
    """The two buttons of a view. `changed` is called once `failure` says how a download went."""

    def __init__(
        self,
        desk: Desk,
        view: str,
        shown: Callable[[], Exhibit | None],
        changed: Callable[[], None],
    ) -> None:
        self._desk, self._view, self._shown, self._changed = desk, view, shown, changed
        self.failure = ""
        self.buttons = [
            button(f"{view} {suffix}", suffix.upper(), partial(self._begin, suffix))
            for suffix in ("pdf", "csv")
        ]
        # A file travels as a property of a button.
        self._carrier = self.buttons[0]
        self._carrier.js_on_change("tags", CustomJS(code=_SAVE))

    def _begin(self, suffix: str) -> None:
        if exhibit := self._shown():
            name = f"{exhibit.call.model.name}_{self._view}.{suffix}"
            self._desk.errand(lambda: (name, _written(exhibit, name)), self._send)

    def _send(self, file: tuple[str, bytes] | None, failure: str) -> None:
        if file:
            # The time makes the same file, asked for again, a change.
            self._carrier.tags = [*file, time.time()]
        self.failure = failure
        self._changed()


def _written(exhibit: Exhibit, name: str) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, name)
        if path.suffix == ".csv":
            save(exhibit.drawing.get("over", exhibit.result), path)
        else:
            with _DRAWING:
                plot(exhibit.result, path, **exhibit.drawing)
        return path.read_bytes()
