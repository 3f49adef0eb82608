"""A map's derivatives and normal forms by differences in 70 digits, with no code of dynmaps."""

import functools
import itertools

import mpmath
import numpy as np
import sympy

mp = mpmath.mp.clone()
mp.dps = 70
_STEP = mp.mpf(10) ** -14
_NAMES = {"Abs": abs, "Max": max, "Min": min, "polygamma": mp.psi}


def value(formula, known):
    """Evaluate a formula or a condition. What has no real value is NaN, and fails every test."""
    if formula.is_Symbol:
        return known[formula]
    if isinstance(formula, sympy.Piecewise):
        return next((value(f, known) for f, holds in formula.args if value(holds, known)), mp.nan)
    if not formula.args:
        return _constant(formula)
    parts = [value(each, known) for each in formula.args]
    if formula.is_Add:
        return mp.fsum(parts)
    if formula.is_Mul:
        return mp.fprod(parts)
    if isinstance(formula, sympy.Rel):
        gap = parts[0] - parts[1]
        side = 0 if abs(gap) <= 1e-40 * abs(parts[0]) + 1e-50 else 1 if gap > 0 else -1
        return not mp.isnan(gap) and bool(formula.func(side, 0))
    if isinstance(formula, sympy.And | sympy.Or | sympy.Not):
        return {sympy.And: all, sympy.Or: any}.get(formula.func, lambda p: not p[0])(parts)
    name = "power" if formula.is_Pow else formula.func.__name__
    try:
        result = (_NAMES.get(name) or getattr(mp, name))(*parts)
    except (ZeroDivisionError, ValueError, OverflowError):
        return mp.nan
    if isinstance(result, mp.mpc):
        # The root of what is 0 but for rounding.
        return result.real if abs(result.imag) < 1e-25 else mp.nan
    return result if mp.isfinite(result) and abs(result) < 1e300 else mp.nan


@functools.cache
def _constant(atom):
    return mp.mpf(str(atom.evalf(80))) if isinstance(atom, sympy.Expr) else bool(atom)


class Point:
    """A map, or a flow, near one state."""

    def __init__(self, equations, known, state, continuous=False):
        self._equations, self._known, self.continuous = equations, known, continuous
        self.state, self._size = list(state), len(state)
        self._steps = [_STEP * (abs(x) + 1e-3) for x in state]

    def image(self, offsets=()):
        state = list(self.state)
        for i, sign in offsets:
            state[i] += sign * self._steps[i]
        known = self._known | dict(zip(self._equations, state, strict=True))
        return np.array([value(each, known) for each in self._equations.values()])

    def is_fixed(self):
        rest = self.image() - np.array(self.state) * (not self.continuous)
        return all(abs(r) <= 1e-20 * (1 + abs(x)) for r, x in zip(rest, self.state, strict=True))

    def derivative(self, order):
        found = np.zeros((self._size,) * (order + 1))
        for by in itertools.combinations_with_replacement(range(self._size), order):
            total = sum(
                self.image(zip(by, signs, strict=True)) * int(np.prod(signs))
                for signs in itertools.product((1, -1), repeat=order)
            )
            column = (total / mp.fprod(2 * self._steps[i] for i in by)).astype(float)
            for each in set(itertools.permutations(by)):
                found[(slice(None), *each)] = column
        return found

    @functools.cached_property
    def jacobian(self):
        return self.derivative(1)

    @functools.cached_property
    def multipliers(self):
        finite = np.isfinite(self.jacobian).all()
        return np.linalg.eigvals(self.jacobian) if finite else np.full(self._size, np.nan)

    @property
    def margins(self):
        """How far each multiplier is outside the unit circle."""
        return self.multipliers.real if self.continuous else abs(self.multipliers) - 1

    def kind(self):
        """Name the test that the most critical multiplier meets."""
        mu = self.multipliers[np.argmin(abs(self.margins))]
        if abs(mu.imag) > 1e-6:
            return "hopf" if self.continuous else "neimark-sacker"
        return "flip" if mu.real < -0.5 and not self.continuous else "fold"

    def supercriticality(self):
        """Return what is positive if the critical multiplier's cubic normal form attracts."""
        A, B, C, eye = self.jacobian, self.derivative(2), self.derivative(3), np.eye(self._size)
        values, vectors = np.linalg.eig(A)
        k = np.argmin(abs(self.margins) + 1e-9 * (values.imag < 0))
        mu, q = values[k], vectors[:, k]
        p = np.linalg.svd(A.T - mu * eye)[2][-1].conj()
        p = p / (p @ q)
        rest, doubled = (0, 2 * mu) if self.continuous else (1, mu * mu)
        if self.kind() in ("flip", "fold"):
            h = np.linalg.solve(
                rest * eye - A + np.outer(q, p) * (self.kind() == "fold"), B @ q @ q
            )
            return (p @ (C @ q @ q @ q + 3 * B @ q @ h)).real * (1 if self.kind() == "flip" else -1)
        h11 = np.linalg.solve(rest * eye - A, B @ q @ q.conj())
        h20 = np.linalg.solve(doubled * eye - A, B @ q @ q)
        c1 = p @ (C @ q @ q @ q.conj() + 2 * B @ q @ h11 + B @ q.conj() @ h20)
        return -(c1 if self.continuous else c1 / mu).real
