"""Khan et al. 2020: the flip bifurcation and control of the Çelik-Duman map."""

from pathlib import Path

import dynmaps

OUT = Path("out/papers/khan")
model = dynmaps.load("celik_duman")

nodes = [model.orbit({"r": r}, steps=200) for r in (1.5, 1.524, 2.12, 2.5, 2.81, 2.99)]
dynmaps.plot(nodes, OUT / "figure1.png")
dynmaps.plot(model.sweep(), OUT / "figure2.png")

# The paper names periods without their values of r, so search where the orbit is bounded.
search = model.sweep("r=3.1:3.52:210001", transient=5000, steps=500, keep=0)
dynmaps.save(search, OUT / "periods.txt")
orbits = []
for period in (2, 8, 11, 17, 20, 22):
    found = search.r[(search.period == period) & ~search.repelling].values
    print(f"period {period}:", f"{len(found)} values" if len(found) else "not found")
    orbits += [model.orbit({"r": r}, transient=5000) for r in found[len(found) // 2 :][:1]]
dynmaps.plot(orbits, OUT / "figure3.png")

claimed = [model.orbit({"r": r}, scenario="dimension", steps=10_000) for r in (3.1, 3.5)]
dynmaps.plot(claimed, OUT / "figure4.png")

design = model.control("feedback", on="x", scenario="control", poles=[0, 0], switch_on=0, steps=30)
dynmaps.plot(design, OUT / "figure5.png")

dynmaps.save(model.analyze("r"), OUT / "bifurcations.txt")
dynmaps.save(model.derive(full=True), OUT / "formulas.txt")
