"""Each printed theorem holds against eigenvalues and coefficients that are found by differences."""

import contextlib
import itertools

import numpy as np
import sympy

from audit.precise import Point, mp, value
from dynmaps.spec.system import by_symbol, symbol

# A multiplier or a coefficient this near to critical may fall on either side.
_MARGIN = 1e-7
_APPROACH, _CHOPPED = mp.mpf("1e-30"), mp.mpf("1e-20")
_SCAN = 14
_GUESSES = (0.05, 0.3, 0.7, 1.5, 5.0)
_TESTED = {"transcritical": "fold", "pitchfork": "fold", "multiplier 1": "fold"}


def comparisons(model, derivation, seed=0, samples=12, scans=3):
    """Yield what was compared, whether it agreed, and where. Parameters are drawn at random."""
    system, random = model._system.chosen(derivation.continuous), np.random.default_rng(seed)
    fixed = {symbol(name): value(each, {}) for name, each in derivation.fixed.items()}
    for sample in range(samples):
        spread = (0.2, 0.7, 1.5)[sample % 3]
        known = fixed | {
            symbol(name): mp.mpf(
                float(system.parameters[name] or 0.1) * np.exp(spread * random.normal())
            )
            for name in derivation.parameters
        }
        if not _all(derivation._hypotheses, known):
            continue
        for number, point in enumerate(derivation.fixed_points, start=1):
            check = _Check(system, derivation, point)
            where = f"E{number} at {', '.join(f'{k} = {float(v):.8g}' for k, v in known.items())}"
            found = check.types(known)
            if point._theorem and not point.free:
                scanned = check.scan(known) if sample < scans else ()
                found = itertools.chain(found, check.values(known), scanned)
            yield from ((what, bool(agrees), f"{where} ({what})") for what, agrees in found)
        yield from _invariance(system, derivation, known, random)


def _all(conditions, known):
    return all(value(each, known) for each in conditions)


class _Check:
    def __init__(self, system, derivation, point):
        self._system, self._derivation, self._formulas = system, derivation, point
        self._theorem = point._theorem

    def _instances(self, known):
        """Yield the values of all names, and the point, for each real choice of the roots."""
        free = {symbol(x): mp.mpf(float(self._system.start[x])) for x in self._formulas.free}
        for at in _with_roots(self._formulas.roots, known | free):
            state = [value(each, at) for each in self._formulas.state.values()]
            point = Point(by_symbol(self._system.equations), known, state, self._system.continuous)
            yield self._with_names(at, point) if self._theorem else at, point

    def _limits(self, known, parameter):
        """Yield the instances. Where a formula is 0/0, approach the parameter's value instead."""
        for k, (at, point) in enumerate(self._instances(known)):
            if any(map(mp.isnan, point.state)):
                beside = list(self._instances(known | {parameter: known[parameter] + _APPROACH}))
                state = [mp.chop(x, _CHOPPED) for x in beside[k][1].state] if beside[k:] else None
                equations, flow = by_symbol(self._system.equations), self._system.continuous
                point = Point(equations, known, state, flow) if state else point
            yield at, point

    def _with_names(self, known, point):
        theorem, number = self._theorem, self._derivation.reproduction_number
        names = {**theorem.names, **theorem.coordinates}
        if number and number.formula is not None:
            names[symbol(self._system.fresh("R0"))] = number.formula
        known = dict(known)
        for factor in theorem.factors:
            if factor.named:
                block = self._matrix(known, point)[np.ix_(factor.rows, factor.rows)]
                numbers = np.poly(np.nan_to_num(block))[1:].real
                for each, found in zip(factor.coefficients, numbers, strict=True):
                    sign, name = each.as_coeff_Mul()
                    known[name] = int(sign) * mp.mpf(found)
        while ready := [k for k, v in names.items() if v.free_symbols <= known.keys()]:
            known |= {name: value(names.pop(name), known) for name in ready}
        return known

    def _matrix(self, known, point):
        step = self._theorem.step
        return (
            (point.jacobian - np.eye(len(point.state))) / float(known[step])
            if step
            else point.jacobian
        )

    def _exists(self, known, point):
        there = known | dict(zip(by_symbol(self._system.equations), point.state, strict=True))
        if not (point.is_fixed() and _all(self._system.assumptions, there)):
            return False
        # A formula of one piece may happen to give a fixed point of another.
        piece = dict(zip(by_symbol(self._system.equations), self._formulas._equations, strict=True))
        if list(piece.values()) == list(self._system.equations.values()):
            return True
        return np.allclose(
            Point(piece, known, point.state).jacobian, point.jacobian, equal_nan=True
        )

    def _inside(self, region, known):
        p = known.get(self._theorem.parameter)
        return any(
            _all(case.given, known)
            and (case.low is None or value(case.low, known) < p)
            and (case.high is None or p < value(case.high, known))
            for case in region
        )

    def types(self, known):
        theorem, formulas = self._theorem, self._formulas
        for at, point in self._instances(known):
            exists = self._exists(known, point)
            # A transcendental equation may also hold a point that is listed on its own.
            on_axis = min(map(abs, point.state)) < 1e-20
            if any(root.coefficients is None for root in formulas.roots) and on_axis:
                continue
            yield "exists in the JSON", _all(formulas.exists, at) == exists
            if theorem:
                yield "existence", self._inside(theorem.exists, at) == exists
            if not (theorem and exists and abs(point.margins).min() > _MARGIN):
                continue
            outside = (point.margins > 0).sum()
            kind = {0: "sink", len(point.state): "source"}.get(outside, "saddle")
            for each in ("sink", "source", "saddle"):
                if getattr(formulas, each) is not None:
                    yield f"{each} in the JSON", _all(getattr(formulas, each), at) == (each == kind)
            for each, region in theorem.types.items():
                yield each, self._inside(region, at) == (each == kind)
            if theorem.otherwise:
                yield "the remaining type", kind in (*theorem.types, theorem.otherwise)
            yield (
                "the state",
                np.allclose(
                    self._floats(theorem.state, at), self._floats(formulas.state.values(), at)
                ),
            )
            if theorem.matrix is not None:
                matrix, close = self._matrix(at, point), {"rtol": 1e-6, "atol": 1e-8}
                yield (
                    "the Jacobian",
                    np.allclose(self._floats(theorem.matrix, at), matrix.ravel(), **close),
                )
                parts = ([1, *self._floats(f.coefficients, at)] for f in theorem.factors)
                product = np.ones(1)
                for part in parts:
                    product = np.polymul(product, part)
                size = 1 + abs(product).max()
                yield "the polynomial", np.allclose(product, np.poly(matrix), atol=1e-7 * size)

    @staticmethod
    def _floats(formulas, known):
        return np.array([float(value(each, known)) for each in formulas])

    def values(self, known):
        """Go to each value that the theorem gives, and see whether the bifurcation is there."""
        for onset in self._theorem.onsets:
            if onset.value is None:
                continue
            for before, _ in self._instances(known):
                if mp.isnan(critical := value(onset.value, before)):
                    continue
                there = known | {onset.parameter: critical}
                for at, point in self._limits(there, onset.parameter):
                    if not all(_crosses(each, at, at) for each in onset.at):
                        continue
                    exists = onset.solved or self._inside(self._theorem.exists, at)
                    if _all(onset.occurs, at) and exists:
                        yield f"the {onset.kind} point is feasible", self._exists(there, point)
                        near = np.sort(abs(point.margins))
                        yield f"the {onset.kind} point is critical", near[0] < 1e-5
                        if onset.kind != "multiplier 1" and onset.coefficient != "undefined":
                            yield (
                                f"the {onset.kind} point is alone",
                                (near < 1e-9).sum()
                                <= (2 if onset.kind in ("neimark-sacker", "hopf") else 1),
                            )
                        if near[0] < 1e-5 and _is_simple(point):
                            yield from self._verdict(onset, at, point)

    def _verdict(self, onset, known, point):
        yield f"the kind {onset.kind}", point.kind() == _TESTED.get(onset.kind, onset.kind)
        if onset.supercritical is None and (onset.coefficient != "zero" or point.kind() == "fold"):
            return
        cubic = point.supercriticality()
        if onset.coefficient == "zero":
            yield "a coefficient of 0", abs(cubic) < 1e-5
        elif abs(cubic) > _MARGIN / max(1, *map(abs, point.state)) ** 2:
            yield f"the {onset.kind} criticality", _all(onset.supercritical, known) == (cubic > 0)
            if onset.beside_sink is not None and (point.margins < 1e-5).all():
                yield "the criticality beside the sink", onset.beside_sink == (cubic > 0)

    def scan(self, known):
        """Find each change of stability along the parameter, which the theorem must state."""
        if (parameter := self._theorem.parameter) is None or self._theorem.matrix is None:
            return

        def look(p):
            there = known | {parameter: p}
            feasible = _all(self._derivation._hypotheses, there)
            return [
                (at, point, int((point.margins > 1e-13).sum()))
                for at, point in self._instances(there)
                if feasible and self._exists(there, point) and np.isfinite(point.margins).all()
                if _all(self._formulas.exists, at)
            ]

        low, high = map(float, self._system.ranges.get(parameter.name, (0, 2 * known[parameter])))
        grid = [mp.mpf(p) for p in np.linspace(low, high, _SCAN) + (high - low) / 97]
        for (a, first), (b, last) in itertools.pairwise((p, look(p)) for p in grid):
            for k in range(len(first) if len(first) == len(last) else 0):
                if first[k][2] != last[k][2] and (ends := _bisected(look, k, a, first, b, last)):
                    yield from self._stated(*ends)

    def _stated(self, before, after):
        (known, point, _), other = before, after[0]
        if not (abs(point.margins).min() < _MARGIN and _is_simple(point)):
            return

        onsets = [
            each
            for each in self._theorem.onsets
            if each.parameter == self._theorem.parameter
            if _TESTED.get(each.kind, each.kind) == point.kind()
            if all(_crosses(equation, known, other) for equation in each.at)
            and _all(each.occurs, known)
        ]
        if onsets or not self._theorem.gaps:
            yield f"a {point.kind()} point is stated", onsets
        for onset in onsets:
            yield from self._verdict(onset, known, point)
            if onset.candidates:
                gaps = (value(each / onset.parameter - 1, known) for each in onset.candidates)
                yield "the value is a candidate", any(abs(each) < 1e-6 for each in gaps)


def _crosses(equation, before, after):
    """Tell whether an equation holds between two places."""
    if isinstance(equation, sympy.Or):
        return any(_crosses(each, before, after) for each in equation.args)
    gaps = [value(equation.lhs - equation.rhs, each) for each in (before, after)]
    return gaps[0] * gaps[1] <= 0 or abs(gaps[0]) < 1e-7 * (1 + abs(value(equation.lhs, before)))


def _is_simple(point):
    """Tell that one real multiplier or one pair is critical, and is not at a resonance."""
    critical = point.multipliers[abs(point.margins) < 1e-3]
    if len(critical) != 2 or abs(critical[0].imag) < 1e-2:
        return len(critical) == 1
    return point.continuous or min(abs(critical[0] ** k - 1) for k in (3, 4)) > 1e-3


def _bisected(look, k, a, first, b, last):
    for _ in range(36):
        if len(middle := look((a + b) / 2)) != len(first):
            return None
        if middle[k][2] == first[k][2]:
            a, first = (a + b) / 2, middle
        else:
            b, last = (a + b) / 2, middle
    return first[k], last[k]


def _with_roots(roots, known):
    if not roots:
        yield known
        return
    root, found = roots[0], []
    if root.equation.free_symbols - {*known, root.symbol}:
        return

    def residual(x):
        return value(root.equation, known | {root.symbol: x})

    guesses = _GUESSES
    if root.coefficients:
        numbers = np.array([float(value(each, known)) for each in root.coefficients])
        guesses = [z.real for z in np.roots(np.nan_to_num(numbers)) if not z.imag]
    for guess in guesses:
        with contextlib.suppress(ValueError, ZeroDivisionError, TypeError):
            x = mp.findroot(residual, (guess, guess * (1 + 1e-9)), maxsteps=25, tol=1e-70)
            if abs(x) > 1e-20 and all(abs(x - each) > 1e-15 * abs(x) for each in found):
                found.append(x)
    for x in sorted(found):
        yield from _with_roots(roots[1:], known | {root.symbol: x})


def _invariance(system, derivation, known, random):
    if (found := derivation.invariance) is None or system.continuous or system.forced:
        return
    equations = by_symbol(system.equations)

    def leaves(known, state):
        there = known | dict(zip(equations, state, strict=True))
        image = known | {x: value(f, there) for x, f in equations.items()}
        defined = not any(map(mp.isnan, image.values()))
        return _all(found.region, there) and defined and not _all(found.region, image)

    if found.invariant is False:
        given = known | {symbol(k): value(v, {}) for k, v in found.parameters.items()}
        state = [value(each, {}) for each in found.state.values()]
        yield "the state leaves", leaves(given, state), f"{found.state} does not leave"
    for _ in range(5 * bool(found.invariant)):
        state = [mp.mpf(float(x or 1) * np.exp(random.normal())) for x in system.start.values()]
        yield "invariance", not leaves(known, state), f"{state} leaves at {known}"
