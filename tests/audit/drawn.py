"""A drawn map: its equations in natural units, and the coordinates in which dynmaps gets it."""

import functools
import re
from dataclasses import dataclass, field, replace

import numpy as np

import dynmaps

_NUMPY = {
    **{name: getattr(np, name) for name in ("exp", "log", "sqrt", "sin", "cos", "tanh", "pi")},
    **{name: getattr(np, name) for name in ("abs", "mod", "minimum", "maximum", "where")},
}
_WORD = re.compile(r"\w+")
_LAG = re.compile(r"(\w+)_prev(\d)")


@dataclass(frozen=True)
class Drawn:
    """In natural units the state is of order 1. dynmaps sees `shift + scale*state`.

    Shift and scale are parameters of the spec, so that changing them costs no compilation.
    """

    title: str
    #: Text that both NumPy and dynmaps read. The step is `n`, and `x_prev1` is a delayed `x`.
    equations: dict[str, str]
    parameters: dict[str, float]
    #: Two parameters. The first is the one that grows.
    ranges: dict[str, tuple[float, float]]
    initial: dict[str, float]
    populations: bool = False
    #: The length of each angle's circle.
    angles: dict[str, float] = field(default_factory=dict)
    season: int = 1
    shift: dict[str, float] = field(default_factory=dict)
    scale: dict[str, float] = field(default_factory=dict)
    #: Whether the spec lists the variables backwards, with the delays written out.
    reordered: bool = False
    #: Whether the spec has numbers for all but the ranged parameters, to keep its algebra small.
    literal: bool = False
    claims: tuple[dict, ...] = ()

    @property
    def growing(self):
        return next(iter(self.ranges))

    @functools.cached_property
    def updates(self):
        """The equations, with one more for each step of a delay."""
        found = dict(self.equations)
        for name, lag in _LAG.findall(" ".join(self.equations.values())):
            for k in range(1, int(lag) + 1):
                found[f"{name}_prev{k}"] = f"{name}_prev{k - 1}" if k > 1 else name
        return found

    @functools.cached_property
    def names(self):
        return tuple(self.updates)

    @property
    def start(self):
        return np.array([self.initial[_owner(name)] for name in self.names])

    def at(self, **values):
        return replace(self, parameters=self.parameters | {k: float(v) for k, v in values.items()})

    def stated(self, state):
        """Write a natural state as dynmaps takes it."""
        shift, scale = self._frame
        return dict(zip(self.names, (shift + scale * state).tolist(), strict=True))

    def natural(self, state):
        """Read a state of dynmaps, by name, with the variables along the first axis."""
        return np.array(
            [(state[x] - o) / s for x, o, s in zip(self.names, *self._frame, strict=True)]
        )

    def difference(self, one, other):
        """Subtract natural states, with an angle taking the short way."""
        found = one - other
        for name, length in self.angles.items():
            i = self.names.index(name)
            found[i] -= length * np.round(found[i] / length)
        return found

    def distance(self, one, other):
        return (abs(self.difference(one, other)) / (1 + abs(other))).max(axis=0)

    def stepper(self, **values):
        """Return the map as a function of (dim, ...) states and the step. Values may be arrays."""
        text = f"lambda {', '.join(self.names)}, n: ({', '.join(self.updates.values())},)"
        function = eval(text, _NUMPY | self.parameters | values)
        offsets = self._frame[0] / self._frame[1]

        def step(state, n):
            image = np.array(function(*state, n))
            # A shift rounds a tiny population to 0, which changes what the orbit does.
            return ((image.T + offsets) - offsets).T if self.shift else image

        return step

    @functools.cached_property
    def model(self):
        written = self.equations if not self.reordered else dict(reversed(self.updates.items()))
        values = self.parameters | {
            f"{key}_{name}": given.get(name, usual)
            for key, given, usual in (("shift", self.shift, 0), ("scale", self.scale, 1))
            for name in self.equations
        }
        constants = {k: v for k, v in values.items() if self.literal and k not in self.ranges}

        def filled(text):
            return _WORD.sub(lambda w: f"({constants[w[0]]})" if w[0] in constants else w[0], text)

        ranged = {k: {"value": self.parameters[k], "range": v} for k, v in self.ranges.items()}
        start, keys = self.stated(self.start), {"time": "n"} if self.season > 1 else {}
        if self.populations:
            bounds = [filled(f"{name} >= shift_{_owner(name)}") for name in written]
            keys["assume"] = {"where": bounds} if self.shift else {"nonnegative": list(written)}
        return dynmaps.Model.from_equations(
            {name: filled(self._framed(name, text)) for name, text in written.items()},
            initial={name: start[name] for name in written},
            parameters={k: v for k, v in values.items() if k not in constants} | ranged,
            title=self.title,
            claims=self.claims or None,
            **keys,
        )

    @functools.cached_property
    def _frame(self):
        return (
            np.array([self.shift.get(_owner(name), 0.0) for name in self.names]),
            np.array([self.scale.get(_owner(name), 1.0) for name in self.names]),
        )

    def _framed(self, name, text):
        def natural(match):
            word, owner = match[0], _owner(match[0])
            if word not in self.names:
                return word
            word = word if self.reordered else _LAG.sub(r"prev(\1, \2)", word)
            return f"(({word} - shift_{owner})/scale_{owner})"

        if name not in self.equations:
            return text
        inner = _WORD.sub(natural, text)
        return f"shift_{name} + scale_{name}*({inner})"


def _owner(name):
    return _LAG.sub(r"\1", name)
