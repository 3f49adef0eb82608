"""Lin et al. 2020: Lotka-Volterra with piecewise constant arguments."""

from pathlib import Path

import dynmaps

OUT = Path("out/papers/lin")
model = dynmaps.load("lotka_volterra")

boundary = model.analyze(["a=0.01:5", "b=0.01:8"], parameters={"c": 1.9}, point=2)
dynmaps.plot(boundary, OUT / "figure1.png")
dynmaps.plot(model.analyze(["a=0.01:8", "b=0.01:8"], parameters={"c": 1.5}), OUT / "figure2.png")

formulas = model.derive(full=True)
circle = formulas.fixed_points[2].bifurcations[-1]
dynmaps.plot(model.evaluate(circle.planar_coefficient, "a=0:12"), OUT / "figure3.png")

for number, scenario in ((4, "flip"), (5, "neimark_sacker"), (6, "chaos")):
    dynmaps.plot(model.sweep(scenario=scenario), OUT / f"figure{number}.png")
    dynmaps.save(model.analyze("c", scenario=scenario), OUT / f"bifurcations_{scenario}.txt")

values = (2.741, 2.74286, 2.75, 2.76, 2.79, 2.9, 2.96, 3)
orbits = [model.orbit({"c": c}, scenario="chaos", steps=10_000) for c in values]
dynmaps.plot(orbits, OUT / "figure7.png")

start = {"x": 0.3, "y": 1.87}
ogy = model.control("ogy", initial=start)
dynmaps.plot(ogy, OUT / "figure8.png", kind="region")
swept = dynmaps.load(ogy).sweep("k2=-1:2", parameters={"k1": 3})
dynmaps.plot(swept, OUT / "figure9.png", kind="diagram")

hybrid = dynmaps.load(model.control("hybrid", initial=start, gains=[0.862]))
dynmaps.plot(hybrid.orbit(steps=10_000), OUT / "figure10.png")

dynmaps.save(formulas, OUT / "formulas.txt")
