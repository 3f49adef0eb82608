"""Shabbir et al. 2020: predation with cannibalism in the prey."""

from pathlib import Path

import dynmaps

OUT = Path("out/papers/shabbir")
model = dynmaps.load("cannibalism")

# Figure 1. The paper gives no ranges; these are ours. Points are numbered as `analyze` lists them.
for name, point, vary, values in [
    ("1a", 1, ["a=0.01:2", "c=0.01:2"], {"r": 0.335}),
    ("1b", 2, ["a=0.01:4", "c=0.01:2"], {"r": 1.32, "d": 0.23, "alpha": 0.79, "beta": 1.2}),
    ("1c", None, ["r=0.01:4", "c=0.01:2"], {"a": 2.88, "d": 1.45, "alpha": 2.4, "beta": 2.5}),
]:
    dynmaps.plot(model.analyze(vary, parameters=values, point=point), OUT / f"figure{name}.png")

# Figures 2 and 3, with Tables 1 and 2. The weight of Figure 2 is ours.
for number, span, r, xi, rows in [
    (2, "r=0.2:1.8", 1.12952, 0.86, [1.10, 1.11, 1.12, 1.121, 1.124, 1.129, 1.1295, 1.12952]),
    (3, "r=0.2:0.5", 0.24, 0.55, [0.24, 0.26, 0.28, 0.32, 0.36, 0.37]),
]:
    dynmaps.plot(model.sweep(span), OUT / f"figure{number}abe.png")
    hybrid = model.control("hybrid", parameters={"r": r}, gains=[xi], vary={"r": rows})
    dynmaps.plot(dynmaps.load(hybrid).sweep(span), OUT / f"figure{number}cd.png", kind="diagram")
    dynmaps.save(hybrid, OUT / f"table{number - 1}.txt")
    for letter, method in (("f", "ogy"), ("g", "exponential")):
        design = model.control(method, parameters={"r": r})
        dynmaps.plot(design, OUT / f"figure{number}{letter}.png", kind="region")

# Figure 4. The values within the paper's range are ours.
orbits = [model.orbit({"r": r}, steps=5000) for r in (0.2, 0.24, 0.3, 0.36, 0.3733, 0.45)]
dynmaps.plot(orbits, OUT / "figure4.png")

dynmaps.save(model.analyze("r"), OUT / "bifurcations.txt")
dynmaps.save(model.derive(full=True), OUT / "formulas.txt")
