"""Verdicts survive reordering, shifting and rescaling the variables, and ten times the steps."""

from dataclasses import replace

import numpy as np

from audit import families, plain
from audit.hearing import shown
from audit.thresholds import Claim, critical, find_again

# Both are multiples of every season, so an orbit ends at phase 0.
_TRANSIENT, _STEPS = 1200, 2400
_VALUES = 12
_MOST_BIFURCATIONS = 12
# The verdicts of `orbit` without a period, by their first word. The others leave the fate open.
_VERDICTS = {
    "chaotic": "chaos",
    "quasi-periodic": "regular",
    "diverged": "fails",
    "undefined": "fails",
}


def check_frames(hearing):
    drawn = hearing.drawn
    orbits = _orbits(hearing, drawn, _STEPS)
    for (value, orbit), refutation in zip(orbits.items(), _refuted(drawn, orbits), strict=True):
        if refutation is None:
            hearing.skip("orbit gives no verdict, or plain iteration no firm one")
        else:
            text = f"at {drawn.growing} = {value} orbit gives '{orbit.behaviour}'; {refutation}"
            hearing.compare("a verdict under plain iteration", not refutation, text, orbit)
    _compare_orbits(hearing, "with ten times the steps", drawn, 10 * _STEPS)
    for how, other in (
        ("shifted", families.shifted(drawn)),
        ("rescaled", families.rescaled(drawn)),
    ):
        _compare_orbits(hearing, how, other, _STEPS)
        _compare_analyses(hearing, how, other)


def check_order(hearing):
    if len(hearing.drawn.names) == 1:
        return hearing.skip("there is only one variable")
    other = replace(hearing.drawn, reordered=True)
    _compare_orbits(hearing, "reordered", other, _STEPS)
    return _compare_analyses(hearing, "reordered", other)


def _orbits(hearing, drawn, steps):
    low, high = drawn.ranges[drawn.growing]
    # The place of the given value sets the grid, so that it differs from map to map.
    offset = (_VALUES * (drawn.parameters[drawn.growing] - low) / (high - low)) % 1
    values = [float(f"{low + (high - low) * (i + offset) / _VALUES:.6g}") for i in range(_VALUES)]
    lengths = {"transient": _TRANSIENT, "steps": steps}
    found = {v: hearing.ask(drawn, "orbit", {drawn.growing: v}, **lengths) for v in values}
    return {value: orbit for value, orbit in found.items() if orbit}


def _verdict(orbit):
    """Return a period, a kind of `plain.Fate`, or None."""
    if orbit.behaviour.startswith(("fixed point", "period")):
        return orbit.period
    return _VERDICTS.get(orbit.behaviour.split()[0].rstrip(","))


def _miss(drawn, end, period, steps):
    """Return how far an orbit's end is from coming back after its period.

    A limit at which the map is undefined, as a ratio is at 0, must be neared from the start.
    """
    gap = drawn.distance(plain.orbit(drawn, end, period)[-1], end)
    if not np.isnan(gap):
        return gap
    states = [each for each in plain.orbit(drawn, drawn.start, steps) if np.isfinite(each).all()]
    # Once a product of two variables underflows, plain iteration is itself wrong.
    lost = [0 < np.sort(abs(each))[:2].prod() < 1e-250 for each in states]
    states = states[: lost.index(True) + 1] if any(lost) else states
    return min(drawn.distance(each, end) for each in states[-period:])


def _refuted(drawn, orbits):
    """For each orbit: why its verdict is false, "" if it is true, or None if that stays open.

    A period is tested from the orbit's own end, so a transient or another attractor is no matter.
    """
    if not orbits:
        return []
    verdicts = [_verdict(each) for each in orbits.values()]
    starts = [
        drawn.natural(orbit.final) if isinstance(verdict, int) else drawn.start
        for orbit, verdict in zip(orbits.values(), verdicts, strict=True)
    ]
    steps = max(each.attrs["steps"] for each in orbits.values())
    steps = _STEPS if all(isinstance(each, int) for each in verdicts) else steps
    fates = plain.fates(drawn, list(orbits), _TRANSIENT, steps, np.transpose(starts))
    found = []
    for value, verdict, start, fate in zip(orbits, verdicts, starts, fates, strict=True):
        words = f"plain iteration gives {fate}"
        if isinstance(verdict, int):
            gap = _miss(drawn.at(**{drawn.growing: value}), start, verdict, _TRANSIENT + steps)
            if not gap < 10 * plain.SAME:
                found.append(f"plain iteration from its end misses it by {gap:.3g}")
            else:
                found.append(words * (fate.period != verdict) if fate and fate.period else None)
        elif not verdict or not fate or (verdict, fate.kind) == ("fails", "chaos"):
            found.append(None)
        else:
            found.append(words * (fate.kind != verdict))
    return found


def _compare_orbits(hearing, how, other, steps):
    drawn, what = hearing.drawn, f"an orbit {how}"
    first, second = _orbits(hearing, drawn, _STEPS), _orbits(hearing, other, steps)
    differing = []
    for value in sorted(first.keys() & second.keys()):
        one, two = _verdict(first[value]), _verdict(second[value])
        if one and one == two:
            hearing.compare(what, True, "")
        elif (one and two) or (isinstance(one, int) and steps > _STEPS):
            differing.append(value)
        else:
            hearing.skip("one of two orbits has no verdict")
    before = _refuted(drawn, {value: first[value] for value in differing})
    after = _refuted(other, {value: second[value] for value in differing})
    for value, old, new in zip(differing, before, after, strict=True):
        one, two = first[value], second[value]
        # More steps must not lose a period that is true.
        lost = old == "" and _verdict(two) is None
        if old or new or lost:
            text = f"at {drawn.growing} = {value} '{one.behaviour}' becomes '{two.behaviour}'"
            why = new or old or "plain iteration bears out the first"
            hearing.compare(what, False, f"{text}; {why}", *((one, two) if old else (two, one)))
        else:
            hearing.skip("two orbits differ by a transient, by rounding or near a threshold")


def _compare_analyses(hearing, how, other):
    drawn, name = hearing.drawn, hearing.drawn.growing
    first, second = (hearing.ask(each, "analyze", name) for each in (drawn, other))
    if not (first and second):
        return
    sides = ((drawn, first, "as drawn"), (other, second, how))
    for (one, mine, here), (two, theirs, there) in (sides, sides[::-1]):
        for point in mine.fixed_points:
            _find_point(hearing, one, point, two, theirs, f"{here}, analyze has", there, mine)
        for each in mine.bifurcations[:_MOST_BIFURCATIONS]:
            claim, (low, high) = Claim.of(one, each), drawn.ranges[name]
            text = (
                f"{here}, analyze has a {claim} at {name} = {each.value:.8g}, {shown(each.state)}"
            )
            if min(each.value - low, high - each.value) < 1e-3 * (high - low):
                hearing.skip("a bifurcation is at an end of the range")
            elif critical(hearing, one.at(**{name: each.value}), claim, text, mine):
                find_again(hearing, two, theirs, claim, f"{text}; but {there}", mine)


def _find_point(hearing, drawn, point, other, analysis, says, there, source):
    state, text = drawn.natural(point.state), f"{says} the {point.type} {shown(point.state)}"
    if plain.type_of(drawn, state, drawn.season) is None or point.type is None:
        return hearing.skip("a point is on a kink, or within its error of a threshold")
    types = [
        each.type
        for each in analysis.fixed_points
        if drawn.distance(other.natural(each.state), state) < plain.SAME
    ]
    if not types and (analysis.continua or not analysis.complete):
        return hearing.skip("a search missed a point, and says that it may")
    text = f"{text}; {there}, it has {types or 'none there, and claims all'}"
    return hearing.compare("a fixed point's type", point.type in types, text, analysis, source)
