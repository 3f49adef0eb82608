"""`check`, as whole processes with empty caches: the five papers, and proofs in the plane."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.commands import run, timed
from benchmarks.workload import Row

_PAPERS = sorted(Path(__file__).parents[1].glob("docs/papers/*.yaml"))
_PREY = "{x: x*exp(a - x - y), y: y*exp(x - 1)}"
# Each has its equations, a, and the upper end of its box.
_PROOFS = {
    "Ricker's map": ("{x: x*exp(a - x)}", 1.9, 5),
    "the delayed Ricker map": ("{x: x*exp(a - prev(x))}", 0.8, 5),
    "lotka_volterra at a = 1.5": (_PREY, 1.5, 3),
    "the same at a = 1.9, nearer its threshold": (_PREY, 1.9, 3),
}


def claims() -> Iterator[Row]:
    for paper in _PAPERS:
        with tempfile.TemporaryDirectory() as folder:
            yield timed(f"check {paper.name}", 30, [run(folder, "check", str(paper))[0]])
    for name, (equations, a, high) in _PROOFS.items():
        names = ["x", "y"] if "y" in equations else ["x"]
        box = {each: [0.05, high] for each in names}
        spec = f"parameters: {{a: {a}}}\ninitial: {dict.fromkeys(names, 0.5)}\nmap: {equations}\n"
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "m.yaml").write_text(
                f"{spec}claims: [{{claim: globally stable, box: {box}}}]"
            )
            seconds, kilobytes = run(folder, "check", "m.yaml", "--out", "m.json")
            (claim,) = json.loads(Path(folder, "m.json").read_text())["claims"]
        met = claim["verdict"] == "proved" and seconds <= 20 and kilobytes <= 2e6
        detail = f"{claim['verdict']}, in {kilobytes / 1e6:.2f} GB"
        yield Row(f"global stability of {name}", f"{seconds:.1f} s", "<= 20 s", met, detail)
