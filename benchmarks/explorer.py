"""The explorer in headless Chromium, which shares the cores with it and has no graphics card."""

import shutil
import statistics
from collections.abc import Iterator

import psutil

from benchmarks.workload import Row
from tests.driving import Driver, chromium, command

_MOVES, _TIMED, _WARMING = 500, 40, 100
# The growth over the moves that still counts as flat.
_FLAT = 1.05

# Moves a slider, and returns the milliseconds until each view has painted a new raster.
_MOVE = """
([value, views]) => {
  const start = performance.now()
  const painted = (name) => new Promise((resolve) => {
    const source = model(`${name} raster`), old = source.data.image[0], plot = view(`${name} plot`)
    const look = () => {
      if (source.data.image.length && source.data.image[0] !== old) {
        plot.repainted.disconnect(look)
        setTimeout(() => resolve(performance.now() - start))
      }
    }
    plot.repainted.connect(look)
  })
  const all = Promise.all(views.map(painted))
  model("slider b").value = value
  return all
}
"""


def explorer() -> Iterator[Row]:
    """b is on no axis, so each move outdates every layer of every view."""
    if not shutil.which("chromium"):
        yield Row("the explorer", "not run", "", None, "it needs chromium")
        return
    with chromium() as browser, command("lotka_volterra") as (process, url):
        driver = Driver.opened(browser, url)
        driver.settle()

        def move(number: int, *views: str) -> list[float]:
            return driver.frame.evaluate(_MOVE, [round(4 + number / 500, 4), views])

        times = []
        for number in range(_TIMED):
            times.append(move(number, "diagram", "plane"))
            # Every other move comes while the slow layers are at work.
            driver.page.wait_for_timeout(800) if number % 2 else driver.settle()
        names = ("a slider's move to the diagram", 150), ("the same, to the coarse plane", 300)
        for (what, most), each in zip(names, zip(*times, strict=True), strict=True):
            median, spread = statistics.median(each), f"{min(each):.0f} to {max(each):.0f} ms"
            yield Row(what, f"{median:.0f} ms", f"<= {most} ms", median <= most, spread)

        session = driver.page.context.new_cdp_session(driver.page)

        def memory() -> tuple[float, float]:
            driver.settle()
            session.send("HeapProfiler.collectGarbage")
            heap = session.send("Runtime.getHeapUsage")
            page = heap["usedSize"] + heap.get("backingStorageSize", 0)
            return psutil.Process(process.pid).memory_info().rss / 1e6, page / 1e6

        sizes = []
        for number in range(_TIMED, _TIMED + _WARMING + _MOVES):
            move(number, "diagram")
            if number - _TIMED + 1 in (_WARMING, _WARMING + _MOVES):
                sizes.append(memory())
        for what, before, after in zip(("server", "page"), *sizes, strict=True):
            growth, detail = after / before, f"{before:.0f} to {after:.0f} MB"
            row = f"the {what}'s memory over {_MOVES} moves", f"{growth:.2f}x", f"<= {_FLAT}x"
            yield Row(*row, growth <= _FLAT, detail)
