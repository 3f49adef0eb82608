"""Measures, shares, homoclinic points and critical curves, against plainer routes."""

import json

import numpy as np
import plain_measures

from audit import plain

_STEPS = 600
_AVERAGES = {"mean": np.mean, "min": np.min, "max": np.max, "sd": np.std}


def check_measures(hearing):
    drawn, name = hearing.drawn, hearing.drawn.growing
    line, names = {name: (*drawn.ranges[name], 12)}, [*_AVERAGES, "zero_one", "entropy"]
    options = {"steps": _STEPS, "measure": names, "threads": 1}
    found = hearing.ask(drawn, "sweep", line, keep=0, **options)
    whole = hearing.ask(drawn, "sweep", line, keep=_STEPS, retire=False, **options)
    if found is None or whole is None:
        return
    hearing.draw(whole)
    for k, states in enumerate(whole["samples"].values):
        period, where = int(whole["period"][k]), f"at {name} = {float(whole[name][k]):.7g}"
        if whole["status"][k] or period != found["period"][k] or not states.all():
            hearing.skip("the orbit fails, reaches 0, or has a period only if it retires")
            continue
        for word, function in _AVERAGES.items():
            ours, known = found[word].values[k, : states.shape[1]], function(states, axis=0)
            sizes = abs(states).max(axis=0) + abs(np.array([*drawn.model.initial.values()]))
            # Rounding decides on which side of its seam an angle at rest lies.
            at_rest = np.isin(drawn.names, [*drawn.angles]) & bool(period)
            agree = ((abs(ours - known) <= 1e-8 * sizes) | at_rest).all()
            hearing.compare("an average", agree, f"{word} {where}: {ours}, {known}", found, whole)
        series = states[:, 0]
        if period or drawn.angles or abs(np.diff(series)).min() < 1e-9 * abs(series).max():
            continue
        known = {
            "zero_one": plain_measures.zero_one(series / abs(series).max(), centred=True),
            "entropy": plain_measures.entropy(series),
        }
        for word, value in known.items():
            text = f"{word} {where}: {float(found[word][k])}, {value}"
            hearing.compare(word, abs(found[word][k] - value) < 1e-5, text, found, whole)


def check_global(hearing):
    drawn, name = hearing.drawn, hearing.drawn.growing
    _shares(hearing, drawn, name)
    if len(drawn.names) != 2:
        return
    found = hearing.ask(drawn, "manifolds", {name: (*drawn.ranges[name], 7)}, length=3, critical=2)
    hearing.draw(found)
    if found is None:
        return
    drawn = drawn.at(**{name: json.loads(found.attrs["parameters"])[name]})
    saddle = drawn.natural(found.saddle.points[0])
    for point in found.homoclinic[:5]:
        orbit = plain.orbit(drawn, drawn.natural(point), 400 * drawn.season)
        nearest = np.nanmin([drawn.distance(each, saddle) for each in orbit])
        text = f"{point} comes no nearer than {nearest:.2g}"
        if abs(found.saddle.multipliers[0] * found.saddle.multipliers[1]) < 2:
            hearing.compare("a homoclinic point reaches the saddle", nearest < 1e-3, text, found)
    for curve in (c for c in found.critical_curves if (c.rank, c.kind) == (0, "fold")):
        point = dict(zip(found.variables, curve.points[len(curve.points) // 2], strict=True))
        least, most = sorted(
            np.linalg.svd(plain.jacobian(drawn, drawn.natural(point), drawn.season))[1]
        )
        text = f"the Jacobian at {point} has the singular values {least:.2g}, {most:.2g}"
        hearing.compare("det J is 0 on a fold", least < 1e-4 * max(most, 1), text, found)


def _shares(hearing, drawn, name):
    found = hearing.ask(drawn, "basins", {name: (*drawn.ranges[name], 5)}, threads=1, steps=5000)
    hearing.draw(found)
    if found is None or found.conservative or len(found.values) < 3:
        return
    side = 64 if len(found.vary) > 1 else 400
    grid = {x: (*ends, side) for x, ends in found.vary.items()}
    values = {name: found.values[2]}
    alone = hearing.ask(drawn, "basins", grid, parameters=values, threads=1, steps=5000)
    if alone is None or alone.undecided or found.undecided[2]:
        hearing.skip("some orbits are undecided")
        return
    ours = max(each.shares[2] for each in found.attractors)
    theirs = max(each.share for each in alone.attractors)
    text = f"the largest share at {values} is {ours:.4g}, and alone {theirs:.4g}"
    hearing.compare("shares along a parameter", abs(ours - theirs) < 0.02, text, found, alone)
