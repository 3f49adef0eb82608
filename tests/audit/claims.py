"""True claims are not false, and their mutants are neither proved nor agreed with.

A claim comes from another command. Plain iteration says whether it, or its mutant, is true.
"""

import re
from dataclasses import replace

import numpy as np
import sympy

from audit import plain

_SECONDS = 15
_TYPES = ("sink", "source", "saddle")
_OTHER = {"supercritical": "subcritical", "subcritical": "supercritical"}
_MOST_POINTS, _SAMPLES = 2, 40


def check_claims(hearing):
    drawn = replace(hearing.drawn, literal=True)
    analysis = hearing.ask(drawn, "analyze", drawn.growing)
    if analysis is None:
        return
    # The long digits of a shift make the algebra in two parameters too slow.
    fixed = {k: drawn.parameters[k] for k in list(drawn.ranges)[1:] if drawn.shift}
    derivation = hearing.ask(drawn, "derive", parameters=fixed, time_limit=_SECONDS)
    listed = [
        *(_formulas(drawn, derivation, fixed) if derivation else ()),
        *_thresholds(drawn, analysis),
        *_orbit(drawn),
        *_boxes(drawn, analysis),
        ({"claim": "chaotic"}, None),
        *[({"claim": "positive"}, None)] * drawn.populations,
    ]
    claimed = replace(drawn, claims=tuple(claim for claim, _ in listed))
    if (result := hearing.ask(claimed, "check", time_limit=200)) is None:
        return
    for (claim, true), each in zip(listed, result.claims, strict=True):
        text = f"{claim} is {each.verdict}: {each.reason}"
        if each.verdict == "undecided":
            hearing.skip(f"a claim of '{each.claim}' is undecided")
        elif true is not None:
            what = f"a {'true claim' if true else 'mutant'} is {each.verdict}"
            hearing.compare(what, (each.verdict != "false") == true, text, result)
        elif (holds := _borne_out(drawn, claim, each)) is None:
            hearing.skip(f"plain iteration cannot judge a claim of '{each.claim}'")
        else:
            hearing.compare(f"a claim of '{each.claim}' is {each.verdict}", holds, text, result)


def _value(formula, values):
    known = {sympy.Symbol(k, real=True): sympy.Float(v, 30) for k, v in values.items()}
    try:
        found = formula.xreplace(known)
        return float(found) if isinstance(formula, sympy.Expr) else bool(found)
    except (TypeError, ZeroDivisionError):
        return np.nan


def _formulas(drawn, derivation, fixed):
    random = np.random.default_rng(0)
    rows = [
        {k: fixed.get(k, float(f"{random.uniform(*ends):.3g}")) for k, ends in drawn.ranges.items()}
        for _ in range(_SAMPLES)
    ]
    points = [p for p in derivation.fixed_points if not (p.roots or p.free or p.exists == (False,))]
    for point in points[-_MOST_POINTS:]:
        places = [(row, {x: _value(f, row) for x, f in point.state.items()}) for row in rows]
        places = [
            (drawn.at(**row), drawn.natural(state), row)
            for row, state in places
            if np.isfinite(list(state.values())).all()
            and all(_value(each, row) is True for each in point.exists)
        ]
        if not places:
            continue
        common = {"state": dict(point.state), "parameters": fixed, "where": list(point.exists)}
        yield {"claim": "fixed point", **common}, True
        name, formula = next(iter(point.state.items()))
        for mutant in (-formula, formula * sympy.Rational(1001, 1000)):
            state = {**point.state, name: mutant}
            moves = (
                _moves(at, at.natural({x: _value(f, row) for x, f in state.items()}))
                for at, _, row in places
            )
            if all(moves):
                yield {"claim": "fixed point", **common, "state": state}, False
        types = [plain.type_of(at, state, 1) for at, state, _ in places]
        for kind in _TYPES[:2]:
            for mutant in _mutants(getattr(point, kind) or ()):
                said = [all(_value(c, row) is True for c in mutant) for *_, row in places]
                if any(t and (t == kind) != s for t, s in zip(types, said, strict=True)):
                    yield {"claim": kind, **common, "iff": mutant}, False
            # It is for generic values, and so may fail on a border.
            if conditions := getattr(point, kind):
                yield {"claim": kind, **common, "iff": list(conditions)}, None
        for each in (t for t in point.bifurcations if t.critical is not None and not t.roots):
            if each.kind != "fold" and not each.where and each.critical != 0:
                claim = {"claim": each.kind, "parameter": each.parameter, "parameters": fixed}
                yield {**claim, "at": each.critical * sympy.Rational(10007, 10000)}, False
                if any(all(_value(c, row) is True for c in each.conditions) for row in rows):
                    yield {**claim, "at": each.critical}, True
                break


def _moves(drawn, state):
    return not drawn.distance(plain.orbit(drawn, state, 1)[-1], state) < 1e-9


def _mutants(conditions):
    """Yield the conditions with one sign turned, and with one bound moved."""
    for i, each in list(enumerate(conditions))[-1:]:
        if isinstance(each, sympy.Rel):
            first = sympy.Add.make_args(each.lhs)[0]
            for mutant in (
                each.func(each.rhs, each.lhs),
                each.func(each.lhs + first / 5, each.rhs),
            ):
                yield [*conditions[:i], mutant, *conditions[i + 1 :]]


def _thresholds(drawn, analysis):
    for each in [b for b in analysis.bifurcations if b.confirmed and abs(b.value) > 1e-3][:2]:
        claim = {"claim": each.kind, "parameter": each.parameter, "at": f"{each.value:.6e}"}
        yield {**claim, "criticality": each.criticality}, True
        yield {**claim, "at": f"{each.value * (1 + 3e-6):.6e}"}, False
        alone = sum(abs(b.value - each.value) < 1e-5 for b in analysis.bifurcations) == 1
        if each.criticality in _OTHER and alone:
            yield {**claim, "criticality": _OTHER[each.criticality]}, False


def _orbit(drawn):
    (fate,) = plain.fates(drawn, [drawn.parameters[drawn.growing]], 2000, 2000)
    if fate and fate.kind == "cycle":
        yield {"claim": "period", "value": fate.period}, True
        yield {"claim": "period", "value": fate.period + drawn.season}, False
        yield {"claim": "dimension", "value": "1.0"}, False
        yield {"claim": "exponent", "value": f"{-fate.exponent:.4f}"}, False


def _boxes(drawn, analysis):
    states = [drawn.natural(each.state) for each in analysis.fixed_points if each.feasible]
    sinks = [
        drawn.natural(p.state) for p in analysis.fixed_points if p.feasible and p.type == "sink"
    ]

    def claim(low, high):
        low, high = drawn.stated(low), drawn.stated(high)
        return {"claim": "globally stable", "box": {x: [low[x], high[x]] for x in low}}

    for sink in sinks[:1]:
        sizes = np.where(abs(sink) > 1e-9, abs(sink), 0.5)
        floor = 0 if drawn.populations else -np.inf
        yield claim(np.maximum(sink - 0.6 * sizes, floor), sink + 0.9 * sizes), None
        for other in [each for each in states if drawn.distance(each, sink) > 1e-3][:1]:
            yield claim(np.minimum(sink, other) - 1e-3, np.maximum(sink, other) + 1e-3), False


def _borne_out(drawn, claim, verdict):
    """Tell whether plain iteration bears out a verdict, or return None."""
    example, random = verdict.counterexample, np.random.default_rng(0)
    there = drawn.at(**example.parameters) if example else drawn
    start = drawn.natural(example.initial) if example else None
    if verdict.claim == "globally stable" and not example:
        low, high = (drawn.natural({x: e[k] for x, e in claim["box"].items()}) for k in (0, 1))
        starts = (low + (high - low) * random.random((300, len(low))).round(1)).T
        target = drawn.natural(verdict.found)[:, None]
        states = plain.orbit(drawn, starts, 6000 * drawn.season)
        early, late = (drawn.distance(states[k * drawn.season], target).max() for k in (3000, 6000))
        return bool(late < plain.SAME or late < early / 2)
    if verdict.claim == "globally stable":
        if cycle := re.fullmatch(r"period (\d+)", str(verdict.found)):
            return bool(
                drawn.distance(plain.orbit(there, start, int(cycle[1]))[-1], start) < plain.SAME
            )
        return None
    if verdict.claim == "chaotic" and verdict.verdict == "proved":
        point, steps = re.search(
            r"ball, at \(?([^a-df-z)]+)\)?, lands on it in (\d+)", verdict.reason
        ).groups()
        first = drawn.natural(
            dict(zip(drawn.model.state, map(float, point.split(",")), strict=True))
        )
        target = drawn.natural(verdict.found)
        gaps = drawn.distance(plain.orbit(drawn, first, int(steps)).T, target[:, None])
        return bool(
            gaps[-1] < 1e-3 * gaps.max() and plain.type_of(drawn, target, drawn.season) == "source"
        )
    if verdict.claim == "positive":
        starts = start[:, None] if example else 10 ** random.uniform(-2, 1, (len(drawn.names), 300))
        return bool((plain.orbit(there, starts, 1)[-1] < 0).any()) == bool(example)
    if verdict.claim in _TYPES and example and (kind := plain.type_of(there, start, 1)):
        said = all(_value(each, example.parameters) is True for each in claim["iff"])
        return said != (kind == verdict.claim) or _moves(there, start)
    return None
