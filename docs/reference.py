"""Prints `docs/api.md`, from the signatures and docstrings of the public names."""

import dataclasses
import inspect
import itertools
import re
import typing
from collections.abc import Iterator

import dynmaps

HEAD = """# API reference

`make` writes this page from the docstrings. [Python](python.md) is the guide. The public names are
those in `dynmaps.__all__`, and the records that their fields hold. The submodules are private.
"""


def function(name: str, member: typing.Callable) -> str:
    parameters = [
        each.replace(annotation=each.empty)
        for each in inspect.signature(member).parameters.values()
        if each.name not in ("self", "cls")
    ]
    return f"### `{name}{inspect.Signature(parameters)}`\n\n{inspect.getdoc(member)}\n"


def record(kind: type, seen: set[type]) -> Iterator[str]:
    """Yield a dataclass with the `#:` comments of its fields, and then the records inside it."""
    seen.add(kind)
    source, module = inspect.getsource(kind), inspect.getmodule(kind)
    rows, inner = ["| field | type | meaning |", "|---|---|---|"], []
    for field in (each for each in dataclasses.fields(kind) if each.name[0] != "_"):
        found = re.search(rf"(?m)((?:^    #: .*\n)*)^    {field.name}: ([^=\n]+)", source)
        meaning = " ".join(found[1].replace("#:", "").split())
        cells = (f"`{field.name}`", f"`{found[2].strip()}`", meaning)
        rows.append("| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |")
        inner += [getattr(module, word, None) for word in re.findall(r"\w+", found[2])]
    yield f"### `{kind.__name__}`\n\n{inspect.getdoc(kind)}\n\n" + "\n".join(rows) + "\n"
    yield from members(kind)
    for each in inner:
        if isinstance(each, type) and dataclasses.is_dataclass(each) and each not in seen:
            yield from record(each, seen)


def members(kind: type) -> Iterator[str]:
    public = {name: each for name, each in vars(kind).items() if name[0] != "_"}
    attributes = [
        f"- `{kind.__name__}.{name}`: {inspect.getdoc(each)}"
        for name, each in public.items()
        if isinstance(each, property)
    ]
    yield from ["\n".join(attributes) + "\n"] * bool(attributes)
    for name in public:
        if inspect.isroutine(member := getattr(kind, name)):
            yield function(f"{kind.__name__}.{name}", member)


def page() -> str:
    public = {name: getattr(dynmaps, name) for name in dynmaps.__all__}
    seen: set[type] = set()
    errors = [
        each for each in public.values() if isinstance(each, type) and issubclass(each, Exception)
    ]
    parts = itertools.chain(
        [HEAD, "## Functions\n"],
        (function(name, each) for name, each in public.items() if inspect.isfunction(each)),
        [f"## Model\n\n{inspect.getdoc(dynmaps.Model)}\n"],
        members(dynmaps.Model),
        [f"## Explorer\n\n{inspect.getdoc(dynmaps.Explorer)}\n"],
        members(dynmaps.Explorer),
        ["## Results\n"],
        *(record(each, seen) for each in public.values() if dataclasses.is_dataclass(each)),
        ["## Errors\n"],
        (
            f"- `{e.__name__}({', '.join(b.__name__ for b in e.__bases__)})`: {inspect.getdoc(e)}"
            for e in errors
        ),
    )
    return "\n".join(parts) + "\n"


if __name__ == "__main__":
    print(page(), end="")
