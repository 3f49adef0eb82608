"""The checks, and which map gets which."""

import contextlib
import warnings

from audit.claims import check_claims
from audit.conditions import check_conditions
from audit.global_dynamics import check_global, check_measures
from audit.hearing import INTERNAL, Event, Hearing, described
from audit.invariance import check_frames, check_order
from audit.sinks import check_sinks
from audit.summary import check_summary
from audit.thresholds import check_curves


def check_commands(hearing):
    """Run what no other check does. The hearing notices an internal failure in any call."""
    drawn, name = hearing.drawn, hearing.drawn.growing
    line = {name: (*drawn.ranges[name], 40)}
    hearing.draw(hearing.ask(drawn, "sweep", line, rotation=True, carry="up", threads=1))
    hearing.draw(hearing.ask(drawn, "analyze", name, period=4 * drawn.season))
    hearing.ask(drawn, "analyze", {k: (*ends, 12) for k, ends in drawn.ranges.items()})
    hearing.ask(drawn, "control", "ogy", parameter=name)
    if len(drawn.names) == 2:
        hearing.draw(hearing.ask(drawn, "manifolds", length=2))


#: Each check, and one in how many maps gets it.
CHECKS = {
    "sinks": (check_sinks, 1),
    "frames": (check_frames, 1),
    "derive": (check_conditions, 4),
    "curves": (check_curves, 5),
    "order": (check_order, 9),
    "commands": (check_commands, 10),
    "summary": (check_summary, 8),
    "claims": (check_claims, 6),
    "measures": (check_measures, 7),
    "global": (check_global, 11),
}


def rotation(number):
    """Return the checks whose turn it is. The first few maps meet them all."""
    return [
        name for i, (name, (_, every)) in enumerate(CHECKS.items()) if (number + i) % every == 0
    ]


def examine(drawn, names, tell, begin=lambda name: None):
    """Run checks on a map. `tell` gets each event, and `begin` the name of each check."""
    hearing = Hearing(drawn, tell)
    for name in names:
        hearing.check = name
        begin(name)
        with _guarded(name, tell):
            CHECKS[name][0](hearing)


@contextlib.contextmanager
def _guarded(name, tell):
    """A check that breaks is a finding too, and costs no other check."""
    try:
        # Arithmetic on a result that holds NaN is no news. The hearing watches dynmaps' warnings.
        with warnings.catch_warnings(action="ignore"):
            yield
    except Exception as error:
        tell(Event(INTERNAL, name, f"the check itself failed: {described(error)}"))
