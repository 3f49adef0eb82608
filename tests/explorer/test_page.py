"""The explorer in Chromium, against the methods of `Model`."""

import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
from driving import VIEWS, Driver, chromium

import dynmaps

pytestmark = [
    pytest.mark.long,
    pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium"),
]

SPEC = """\
title: "A <img src=x onerror='window.hacked=1'> $$x$$ {{ 7*7 }} </title> map"
parameters:
  a: {value: 1.4, range: [0.2, 1.4], about: '"><script>window.hacked=1</script>'}
  b: 0.3
initial: {x: 0.1, y: 0.1}
map:
  x: 1 - a*x^2 + y
  y: b*x
scenarios:
  calm: {parameters: {a: 0.3}}
"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as found:
        yield found


@pytest.fixture
def explore(browser, tmp_path, monkeypatch):
    """Open a spec, which by default is that of Hénon's map above."""
    monkeypatch.chdir(tmp_path)
    Path("map.yaml").write_text(SPEC, "utf-8")
    running = []

    def opened(spec="map.yaml"):
        explorer = (model := dynmaps.load(spec)).explore()
        running.append((explorer, driver := Driver.opened(browser, explorer.url)))
        return model, driver

    yield opened
    for explorer, driver in running:
        driver.page.close()
        explorer.stop()
        assert not driver.complaints
        home = explorer.url.partition("?")[0]
        assert all(url.startswith((home, "blob:", "data:")) for url in driver.requests)


def check_diagram(driver, sweep):
    np.testing.assert_array_equal(driver.column("diagram values", "period"), sweep["period"])
    np.testing.assert_array_equal(driver.column("diagram values", "lambda1"), sweep.lyapunov[:, 0])
    (raster,), (bottom,), (height,) = (
        driver.column("diagram raster", k) for k in ("image", "y", "dh")
    )
    inked = np.reshape(raster, (-1, 1000)).T > 0
    rows = np.floor((sweep["samples"].values[..., 0] - bottom) / height * inked.shape[1])
    for column, states in zip(inked, rows, strict=True):
        states = states[(states >= 0) & (states < len(column))].astype(int)
        # A solid line is drawn three rows thick.
        near = np.convolve(np.bincount(states, minlength=len(column)), np.ones(5), "same") > 0
        assert column[states].all() and not column[~near].any()


def test_every_layer_follows_a_slider(explore):
    model, driver = explore()
    driver.settle("diagram")
    driver.slide("b", 0.45, 0.42, 0.4, 0.35, 0.3)
    driver.page.wait_for_timeout(300)
    b = driver.value("b")
    assert b == pytest.approx(0.19, abs=0.01)
    values = {"parameters": {"b": b}}
    driver.settle("diagram", "portrait", "series", saying=f"--set b={b} ")
    check_diagram(driver, model.sweep(**values))
    found = model.analyze("a", **values).bifurcations
    assert list(driver.column("diagram bifurcations", "text")) == [each.kind for each in found]
    assert driver.column("diagram bifurcations", "x") == pytest.approx([0.75 * (1 - b) ** 2])
    orbit = model.orbit(**values, steps=100)
    np.testing.assert_array_equal(driver.column("series dots", "y"), orbit.states[:, 0])
    points = model.analyze(**values).fixed_points
    assert list(driver.column("portrait fixed points", "x")) == [p.state["x"] for p in points]
    assert list(driver.column("portrait fixed points", "type")) == [p.type for p in points]

    driver.settle("plane")
    box = ["a", "b=0.015:0.6"]
    (periods,) = driver.column("plane raster", "period")
    np.testing.assert_array_equal(periods, model.sweep(box)["period"].values.T.ravel())
    (a_along,), (b_along,) = (driver.column("plane solid", k) for k in ("xs", "ys"))
    assert a_along == pytest.approx(0.75 * (1 - np.array(b_along)) ** 2)
    assert "period 2" in driver.hover("plane", 0.7, 0.2)
    tip = driver.hover("diagram", 0.3, 0.0)
    assert "fixed point" in tip and "λ₂" in tip and "NaN" not in tip

    driver.choose("scenario", "calm")
    driver.settle("series", saying="--scenario calm")
    assert (driver.value("a"), driver.value("b")) == (0.3, 0.3)


def test_zooming_recomputes_and_each_command_redraws_its_view(explore, cli, tmp_path):
    model, driver = explore()
    driver.settle("diagram")
    whole = driver.spans("diagram")
    driver.drag("diagram", (1.0, -0.5), (1.2, 0.5))
    driver.settle("diagram", saying="--limits")
    across, up = driver.spans("diagram")
    assert [*across, *up] == pytest.approx([1.0, 1.2, -0.5, 0.5], abs=0.05)
    words = shlex.split(driver.command("diagram"))
    keep = int(words[words.index("--keep") + 1])
    assert keep > 200
    check_diagram(driver, model.sweep({"a": tuple(across)}, keep=keep))

    driver.drag("portrait", (0.4, 0.1), (0.9, 0.25))
    driver.drag("series", (20, -1), (60, 1))
    driver.settle("portrait", "series", saying="--limits")
    assert len(driver.column("portrait orbit", "x")) > 2000
    driver.settle("plane")
    for view in VIEWS:
        done = cli(*shlex.split(driver.command(view))[1:])
        assert done.exit_code == 0, done.stderr
        figure = driver.download(f"{view} pdf", tmp_path)
        assert figure.read_bytes() == Path(f"{view}.pdf").read_bytes(), view
    assert cli(*shlex.split(driver.command("series"))[1:], "--out", "own.csv").exit_code == 0
    assert driver.download("series csv", tmp_path).read_bytes() == Path("own.csv").read_bytes()

    driver.drag("diagram", (1.05, -0.2), (1.1, 0.2))
    driver.until("model('diagram plot').x_range.end < 1.15")
    driver.press("diagram back")
    driver.until("model('diagram plot').x_range.end > 1.15")
    assert driver.spans("diagram") == [across, up]
    driver.press("diagram reset")
    driver.settle("diagram", saying="a=0.2:1.4 ")
    assert driver.spans("diagram") == whole


def test_clicks_set_values_and_basins_come_on_request(explore):
    model, driver = explore()
    driver.settle("diagram", "portrait")
    driver.click("diagram", 0.6, 0.0)
    driver.settle("series", saying="--set a=")
    assert driver.value("a") == pytest.approx(0.6, abs=0.01)
    driver.click("plane", 1.3, 0.25)
    driver.settle("portrait", saying="--set b=")
    values = {name: driver.value(name) for name in "ab"}
    assert values == pytest.approx({"a": 1.3, "b": 0.25}, abs=0.01)
    driver.click("portrait", 0.5, -0.1)
    driver.settle("series", saying="--initial y=")
    start = {name: driver.value(name) for name in "xy"}
    assert start == pytest.approx({"x": 0.5, "y": -0.1}, abs=0.02)
    orbit = model.orbit(values, start, steps=100)
    np.testing.assert_array_equal(driver.column("series dots", "y"), orbit.states[:, 0])

    driver.choose("portrait under", "basins")
    driver.settle("portrait", saying="dynmaps basins")
    box = {name: (*span, 200) for name, span in zip("xy", driver.spans("portrait"), strict=True)}
    labels = model.basins(box, parameters=values, initial=start).labels.values.T.ravel()
    (colours,) = driver.column("portrait basins", "image")
    assert len({*zip(labels, colours, strict=True)}) == len({*labels}) == len({*colours}) == 2

    driver.type("b", "__import__('os').abort()")
    driver.type("a", 3)
    driver.settle("series", saying="diverged")
    assert driver.value("b") == values["b"]


def test_saving_reloads_and_a_broken_spec_keeps_the_picture(explore):
    model, driver = explore()
    driver.type("b", 0.2)
    driver.settle("diagram", saying="b=0.2")
    assert driver.frame.locator("h1").inner_text() == model.title
    assert driver.frame.evaluate("window.hacked") is None

    Path("map.yaml").write_text(SPEC.replace("b*x", "b*x <b> + q"), "utf-8")
    (alarm := driver.frame.locator(".alarm")).wait_for()
    assert "map.yaml:8:" in alarm.inner_text() and "y: b*x <b> + q" in alarm.inner_text()
    check_diagram(driver, model.sweep(parameters={"b": 0.2}))

    renamed = SPEC.replace("y: b*x", "z: b*x*k").replace("+ y", "+ z").replace("y: 0.1", "z: 0.1")
    Path("map.yaml").write_text(renamed.replace("  b: 0.3", "  b: 0.3\n  k: 0.5"), "utf-8")
    driver.settle("portrait", saying="--show z")
    driver.settle("diagram", saying="b=0.2")
    assert not alarm.count() and driver.value("k") == 0.5
    check_diagram(driver, dynmaps.load("map.yaml").sweep(parameters={"b": 0.2}))


def test_a_map_of_one_variable_has_a_cobweb(explore):
    model, driver = explore("logistic")
    driver.settle("series", "plane")
    r, x = model.parameters["r"], driver.column("series graph", "x")
    assert driver.column("series graph", "y") == pytest.approx(r * x * (1 - x))
    driver.drag("series", (0.4, 0.7), (0.6, 0.95))
    driver.settle("series", saying="--limits")
    x = driver.column("series graph", "x")
    assert len(x) == 1000 and [x[0], x[-1]] == driver.spans("series")[0]
    assert driver.column("series graph", "y") == pytest.approx(r * x * (1 - x))
