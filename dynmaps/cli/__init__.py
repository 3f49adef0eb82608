"""The command line. Each command imports what it needs, so that `--help` starts at once."""

import click

from dynmaps._version import __version__
from dynmaps.cli import control, explore, global_dynamics, mathematics, report, simulation, specs
from dynmaps.cli.reporting import Commands, debug_option


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="dynmaps")
@debug_option
def main() -> None:
    """Study a discrete-time map that is declared in a YAML spec.

    SPEC is a path, or one of the names that 'dynmaps list' prints.
    """


for _command in (
    specs.new,
    specs.list_models,
    specs.schema,
    specs.generate,
    simulation.orbit,
    simulation.sweep,
    simulation.plot,
    mathematics.derive,
    mathematics.analyze,
    mathematics.check,
    control.control,
    global_dynamics.cycles,
    global_dynamics.curves,
    global_dynamics.basins,
    global_dynamics.manifolds,
    report.report,
    explore.explore,
):
    main.add_command(debug_option(_command))


def run() -> None:
    """Be the whole process: run one command and exit."""
    main(prog_name="dynmaps")
