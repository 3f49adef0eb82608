"""A derivation as text and as LaTeX, from one outline."""

import itertools
import re
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import sympy

from dynmaps.present.abbreviation import abbreviated
from dynmaps.spec.arithmetic import as_written
from dynmaps.spec.notation import notation
from dynmaps.spec.system import symbol
from dynmaps.symbolic.closed_forms import (
    Conditions,
    Derivation,
    FixedPointFormulas,
    Root,
    Threshold,
)

_WIDTH = 100
# About as much LaTeX source as fills a line of a page.
_LATEX_LINE = 110
_SPECIAL = {
    **{sign: f"\\{sign}" for sign in "#$%&_{}"},
    **{"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}", "<": "$<$", ">": "$>$"},
}
_VERDICTS = {"flip": "> 0", "neimark-sacker": "< 0", "pitchfork": "< 0", "hopf": "< 0"}


@dataclass(frozen=True)
class _Line:
    """A label, then a formula that `left` may equal, or words."""

    label: str
    formula: sympy.Basic | None = None
    left: sympy.Symbol | None = None
    words: str = ""


_Section = tuple[int, str, list[_Line]]


def derivation_text(derivation: Derivation) -> str:
    """Return the closed forms for a terminal, in the spec's notation."""
    output = []
    for level, heading, lines in _outline(derivation):
        margin = "  " * level
        output += ["", margin + heading]
        for line in lines:
            text = (
                line.words
                if line.formula is None
                else notation(line.formula, derivation.parameters)
            )
            text = text if line.left is None else f"{line.left} = {text}"
            start = f"{margin}  {line.label:20} "
            output += textwrap.wrap(
                text,
                _WIDTH,
                initial_indent=start,
                subsequent_indent=" " * (len(margin) + 25),
                break_long_words=False,
                break_on_hyphens=False,
            )
    return "\n".join(output[1:])


def derivation_latex(derivation: Derivation) -> str:
    """Return the closed forms as a fragment of a document that uses amsmath."""
    output = []
    with as_written():
        for level, heading, lines in _outline(derivation):
            output.append(f"\n\\{'sub' * level}section*{{{_escaped(heading)}}}")
            for line in lines:
                label = f"\n\\noindent {_escaped(line.label)}:" if line.label else ""
                if line.formula is None:
                    output.append(f"{label} {_escaped(line.words)}")
                else:
                    output.append(
                        f"{label}\n\\[ {_displayed(line)} \\]".removeprefix("\n" * (not label))
                    )
    return "\n".join(output).strip()


def _displayed(line: _Line) -> str:
    assert line.formula is not None
    left = "" if line.left is None else f"{_latex(line.left)} = "
    text = _latex(line.formula)
    if len(text) <= _LATEX_LINE or not isinstance(line.formula, sympy.Add):
        return left + text
    rows = [""]
    for term in map(_latex, line.formula.as_ordered_terms()):
        if rows[-1] and len(rows[-1] + term) > _LATEX_LINE:
            rows.append("")
        rows[-1] += f" {term}" if term.startswith("-") or rows == [""] else f" + {term}"
    return "\\begin{aligned} " + left + "{} &" + " \\\\\n  &".join(rows) + " \\end{aligned}"


def _latex(formula: sympy.Basic) -> str:
    stars = {
        each: f"{{{sympy.latex(symbol(each.name.removesuffix('_star')))}}}^{{*}}"
        for each in formula.free_symbols
        if each.name.endswith("_star")
    }
    return sympy.latex(formula, symbol_names=stars)


def _escaped(text: str) -> str:
    return re.sub(r"[#$%&_{}\\^~<>]", lambda sign: _SPECIAL[sign[0]], text)


def _outline(derivation: Derivation) -> Iterator[_Section]:
    total = len(derivation.fixed_points)
    found = f"these {total} are all, for generic parameters" if total else "there are none"
    lines = [_Line("fixed points", words=found if derivation.complete else f"{total} found")]
    if derivation.reason:
        lines.append(_Line("there may be more", words=derivation.reason))
    yield 0, derivation.model, _of_model(derivation) + lines + _equalities("with", derivation.fixed)
    counter = itertools.count(1)
    taken = {
        *derivation.parameters,
        *(name for each in derivation.fixed_points for name in each.state),
    }

    def fresh() -> sympy.Symbol:
        return next(symbol(name) for k in counter if (name := f"P{k}") not in taken)

    def shortened(lines: list[_Line]) -> list[_Line]:
        short, names = abbreviated(
            [line.formula for line in lines if line.formula is not None], fresh
        )
        formulas = iter(short)
        lines = [
            line if line.formula is None else replace(line, formula=next(formulas))
            for line in lines
        ]
        return lines + _equalities("where", names)

    for number, point in enumerate(derivation.fixed_points, start=1):
        kind = "A continuum of fixed points, number" if point.free else "Fixed point"
        yield 1, f"{kind} {number}", shortened(_of_point(point))
        for threshold in point.bifurcations:
            name = threshold.kind.title() if "-" in threshold.kind else threshold.kind.capitalize()
            yield 2, f"{name} in {threshold.parameter}", shortened(_of_threshold(threshold.brief))


def _of_model(derivation: Derivation) -> list[_Line]:
    lines = _equalities("flow", {f"d{k}/dt": v for k, v in (derivation.flow or {}).items()})
    if derivation.map is None:
        return lines
    if scheme := derivation.scheme:
        step = notation(scheme["step"], derivation.parameters)
        lines.append(_Line("scheme", words=f"{scheme['method']}, with step {step}"))
    return lines + _equalities("map", {f"{k}'": v for k, v in derivation.map.items()})


def _of_point(point: FixedPointFormulas) -> list[_Line]:
    lines = _equalities("state", point.state) + _roots(point.roots)
    if point.free:
        lines.append(_Line("for any", words=", ".join(point.free)))
    lines += _conditions("exists", point.exists)
    brief = point._in_entries or point
    if point.jacobian is not None and point.characteristic is not None:
        size = point.jacobian.rows
        entries = {
            f"J{i + 1}{j + 1}": point.jacobian[i, j] for i in range(size) for j in range(size)
        }
        powers = " + ".join(f"p{k} z^{size - k}" for k in range(size + 1))
        lines += _equalities("Jacobian", entries)
        lines.append(
            _Line("det(z I - J)", words=powers[3:].replace(" z^0", "").replace("z^1 ", "z "))
        )
        lines += _equalities(
            "", {f"p{k}": c for k, c in enumerate(brief.characteristic or ()) if k}
        )
    for kind in ("sink", "source", "saddle"):
        if (conditions := getattr(brief, kind)) is not None:
            lines += _conditions(kind, conditions)
    return lines + _missing(point.reasons)


def _of_threshold(threshold: Threshold) -> list[_Line]:
    if threshold.critical is None:
        return _missing(threshold.reasons)
    lines = _equalities("at", {threshold.parameter: threshold.critical, **threshold.state})
    lines += _roots(threshold.roots) + _conditions("occurs", threshold.conditions)
    lines += [_Line(f"resonance {name} if", each) for name, each in threshold.resonances.items()]
    for key in ("frequency", "speed", "coefficient", "planar_coefficient"):
        if (formula := getattr(threshold, key)) is not None:
            lines.append(_Line(key.replace("_", " "), formula))
    if threshold.coefficient is not None and threshold.kind in _VERDICTS:
        lines.append(_Line("supercritical if", words=f"coefficient {_VERDICTS[threshold.kind]}"))
    if manifold := threshold.centre_manifold:
        moves = dict(
            zip((f"delta_{name}" for name in threshold.state), manifold.displacement, strict=True)
        )
        words = f"from the moving fixed point; {manifold.offset} is the change of "
        words += threshold.parameter
        lines += [_Line("centre manifold", words=words), *_equalities("", moves)]
        lines += _equalities("restricted", {f"{manifold.coordinate}'": manifold.restricted})
    return lines + _missing(threshold.reasons) + _equalities("steps", threshold.where)


def _equalities(
    label: str, values: Mapping[object, sympy.Expr] | Mapping[str, sympy.Expr]
) -> list[_Line]:
    return [
        _Line("" if i else label, value, symbol(str(name)))
        for i, (name, value) in enumerate(values.items())
    ]


def _roots(roots: tuple[Root, ...]) -> list[_Line]:
    return [_Line(f"{root.symbol} is a root of", root.equation) for root in roots]


def _conditions(label: str, conditions: Conditions) -> list[_Line]:
    if conditions in ((), (sympy.false,)):
        return [_Line(label, words="never" if conditions else "always")]
    return [_Line("  and" if i else f"{label} if", each) for i, each in enumerate(conditions)]


def _missing(reasons: Mapping[str, str]) -> list[_Line]:
    return [
        _Line("not found", words=f"{part.replace('_', ' ')}: {why}")
        for part, why in reasons.items()
    ]
