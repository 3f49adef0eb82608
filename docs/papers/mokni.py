"""Mokni and Ch-Chaoui: Holling type IV predation with nonlinear harvesting."""

from pathlib import Path

import dynmaps

OUT = Path("out/papers/mokni")
model = dynmaps.load("holling_iv")

dynmaps.plot(model.orbit({"c": 0.3}, steps=3000), OUT / "figure1.png")
dynmaps.plot(model.orbit({"c": 0.25}, steps=3000), OUT / "figure2.png")
dynmaps.plot(model.sweep(scenario="flip"), OUT / "figure3.png")

design = model.control("feedback", on="y", gains=[-0.2, 0.35], switch_on=250)
dynmaps.plot(design, OUT / "figure4.png", kind="region")
dynmaps.plot(design, OUT / "figure5.png", kind="series")

dynmaps.save(model.analyze("c"), OUT / "bifurcations.txt")
dynmaps.save(model.derive(full=True), OUT / "formulas.txt")
