"""The commands that iterate a map: orbit and sweep."""

from typing import Any

import click

import dynmaps
from dynmaps.cli.options import (
    continuous_option,
    count,
    length_options,
    output_options,
    threads_option,
    value_options,
    vary_option,
)
from dynmaps.cli.outputs import Outputs
from dynmaps.cli.watching import watch
from dynmaps.errors import InputError


@click.command()
@click.argument("spec")
@value_options
@length_options(transient=0, steps=1000)
@continuous_option
@output_options("series, phase or cobweb")
def orbit(spec: str, **flags: Any) -> None:
    """Follow one orbit: its exponents, period, dimension and pictures."""
    model = dynmaps.load(spec)

    from dynmaps.numerics.orbit import has_graph
    from dynmaps.present.panels import orbit_panels

    outputs = Outputs.taken_from(flags, data=True)
    flow = flags["continuous"]
    orbit_panels(
        model.state, has_graph(model._system) and not flow, flow, outputs.kind, outputs.show
    )
    result = watch("iterating", lambda progress: model.orbit(**flags, progress=progress))
    outputs.deliver(result, result.notes)


@click.command()
@click.argument("spec")
@vary_option("A parameter or an initial value to vary. Repeats. [default: the one with a range]")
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
@click.option("--rotation", is_flag=True, help="Find rotation numbers too.")
@threads_option
@click.option("--branches", is_flag=True, help="Draw the fixed points and their bifurcations too.")
@output_options("diagram, lyapunov, period, dimension or rotation")
def sweep(spec: str, branches: bool, **flags: Any) -> None:
    """Vary one parameter for a bifurcation diagram, or two for a plane."""
    model = dynmaps.load(spec)

    from dynmaps.numerics.behaviour import notes
    from dynmaps.present.panels import sweep_panels

    outputs = Outputs.taken_from(flags, data=True)
    if branches and (not outputs.plot or len(flags["vary"]) > 1):
        raise InputError(
            "--branches draws over a bifurcation diagram: it needs --plot, and one --vary"
        )
    if outputs.plot:
        axes = len(flags["vary"]) or 1
        panels = sweep_panels(model.state, axes, flags["keep"] != 0, outputs.kind, outputs.show)
        flags["rotation"] |= "rotation" in panels.kinds
    elif not outputs.out:
        # Only a file or a figure uses the states.
        flags["keep"] = flags["keep"] or 0
    result = watch("sweeping", lambda progress: model.sweep(**flags, progress=progress))
    analysis = None
    if branches:
        line = result["status"].dims[-1]
        vary = {result[line].attrs["symbol"]: result[line].values}
        values = {key: flags[key] for key in ("parameters", "initial", "scenario")}
        analysis = watch("analysing", lambda _: model.analyze(vary, **values))
    outputs.deliver(
        result, [*notes(result), *(analysis.notes if analysis else ())], branches=analysis
    )
