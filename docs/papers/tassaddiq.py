"""Tassaddiq et al. 2020: ratio-dependent predation, as a flow and by a nonstandard scheme."""

from pathlib import Path

import dynmaps

OUT = Path("out/papers/tassaddiq")
model = dynmaps.load("ratio_dependent")

# Figures 1, 4 and 5. The ranges are ours.
plane = {"vary": ["b=0.005:0.4", "c=0.005:1.4"], "scenario": "hopf", "parameters": {"a": 1.15}}
dynmaps.plot(model.analyze(**plane, continuous=True), OUT / "figure1.png")
dynmaps.plot(model.analyze(**plane), OUT / "figure4.png")
dynmaps.plot(model.analyze(**plane, compare=True), OUT / "figure5.png")

for number, a in ((2, 1.18), (3, 1.18667)):
    trajectory = model.orbit({"a": a}, scenario="hopf", continuous=True)
    dynmaps.plot(trajectory, OUT / f"figure{number}.png")

dynmaps.plot(model.sweep(), OUT / "figure6abc.png")
for letter, method in (("d", "ogy"), ("g", "exponential")):
    design = model.control(method, parameters={"a": 2.4361})
    dynmaps.plot(design, OUT / f"figure6{letter}.png", kind="region")

rows = [2.44, 2.46, 2.47, 2.48, 2.482, 2.483]
hybrid = model.control("hybrid", parameters={"a": 2.475}, gains=[0.0893], vary={"a": rows})
held = dynmaps.load(hybrid)
dynmaps.plot(held.sweep(transient=200_000), OUT / "figure6ef.png", kind="diagram")
dynmaps.plot(held.orbit(steps=20_000), OUT / "figure8.png")
dynmaps.save(hybrid, OUT / "table1.txt")

# The values of Figure 7 that can be read in the paper's text.
orbits = [model.orbit({"a": a}, steps=5000) for a in (2.4, 2.4361, 2.44, 2.445, 2.45, 2.55)]
dynmaps.plot(orbits, OUT / "figure7.png")

dynmaps.save(model.analyze("a"), OUT / "bifurcations.txt")
dynmaps.save(model.analyze("a", scenario="hopf", continuous=True), OUT / "hopf.txt")
dynmaps.save(model.derive(full=True), OUT / "formulas.txt")
