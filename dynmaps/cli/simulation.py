"""The commands that iterate a map: orbit and sweep."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any

import click

import dynmaps
from dynmaps.cli.options import count, length_options, output_options, value_options
from dynmaps.cli.reporting import note
from dynmaps.cli.watching import watch
from dynmaps.errors import InputError


@dataclass(frozen=True)
class _Outputs:
    """Where a result goes. It is checked before the work, so that none is wasted."""

    out: str | None
    plot: str | None
    kind: tuple[str, ...]
    show: tuple[str, ...]
    as_json: bool

    @classmethod
    def taken_from(cls, flags: dict[str, Any]) -> "_Outputs":
        from dynmaps._files import check_destination
        from dynmaps.present.panels import FIGURE_SUFFIXES
        from dynmaps.present.storage import DATA_SUFFIXES

        outputs = cls(**{field.name: flags.pop(field.name) for field in fields(cls)})
        for path, suffixes in ((outputs.out, DATA_SUFFIXES), (outputs.plot, FIGURE_SUFFIXES)):
            if path is not None:
                check_destination(path, suffixes)
        if (outputs.kind or outputs.show) and not outputs.plot:
            raise InputError("--kind and --show choose what --plot draws, and there is no --plot")
        return outputs

    def deliver(self, result: Any, text: str, notes: Iterable[str]) -> None:
        # The files come first: a reader such as `head` may close stdout.
        if self.out:
            dynmaps.save(result, self.out)
        if self.plot:
            dynmaps.plot(result, self.plot, kind=self.kind, show=self.show)
        click.echo(text)
        for line in notes:
            note(f"note: {line}")
        for path in filter(None, (self.out, self.plot)):
            note(f"wrote {path}")


@click.command()
@click.argument("spec")
@value_options
@length_options(transient=0, steps=1000)
@output_options("series, phase or cobweb")
def orbit(spec: str, **flags: Any) -> None:
    """Follow one orbit: its exponents, period, dimension and pictures."""
    model = dynmaps.load(spec)

    from dynmaps.numerics.orbit import has_graph
    from dynmaps.present.panels import orbit_panels
    from dynmaps.present.strict_json import orbit_json
    from dynmaps.present.tables import orbit_table

    outputs = _Outputs.taken_from(flags)
    orbit_panels(model.state, has_graph(model._system), outputs.kind, outputs.show)
    result = watch("iterating", lambda progress: model.orbit(**flags, progress=progress))
    outputs.deliver(result, (orbit_json if outputs.as_json else orbit_table)(result), result.notes)


@click.command()
@click.argument("spec")
@click.option(
    "--vary",
    multiple=True,
    metavar="NAME[=LO:HI[:COUNT]]",
    help="A parameter or an initial value to vary. Repeats. [default: the one with a range]",
)
@value_options
@length_options(transient=1000, steps=5000)
@click.option(
    "--keep",
    type=count,
    metavar="N",
    help="Last states to keep of each orbit. [default: 200 on a line, 0 on a plane]",
)
@click.option(
    "--carry",
    type=click.Choice(["up", "down", "both"]),
    help="Start each orbit where the one before it ended, to show hysteresis.",
)
@click.option("--threads", type=count, metavar="N", help="Threads to use. [default: every core]")
@output_options("diagram, lyapunov, period or dimension")
def sweep(spec: str, **flags: Any) -> None:
    """Vary one parameter for a bifurcation diagram, or two for a plane."""
    model = dynmaps.load(spec)

    from dynmaps.numerics.behaviour import notes
    from dynmaps.present.panels import sweep_panels
    from dynmaps.present.strict_json import sweep_json
    from dynmaps.present.tables import sweep_table

    outputs = _Outputs.taken_from(flags)
    if outputs.plot:
        axes = len(flags["vary"]) or 1
        sweep_panels(model.state, axes, flags["keep"] != 0, outputs.kind, outputs.show)
    elif not outputs.out:
        # Only a file or a figure uses the states.
        flags["keep"] = flags["keep"] or 0
    result = watch("sweeping", lambda progress: model.sweep(**flags, progress=progress))
    text = (sweep_json if outputs.as_json else sweep_table)(result)
    outputs.deliver(result, text, notes(result))
