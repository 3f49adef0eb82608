"""`Model.explore()` in a real JupyterLab."""

import json
import os
import shutil
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest
from driving import LAPTOP, Driver, chromium

import dynmaps

CELL = 'import dynmaps\ndynmaps.load("logistic").explore()'


@pytest.fixture
def lab(tmp_path):
    """Yield the address of a notebook with that one cell."""
    cell = {"cell_type": "code", "id": "a", "source": CELL, "metadata": {}, "outputs": []}
    notebook = {
        "cells": [cell | {"execution_count": None}],
        "metadata": {"kernelspec": {"name": "python3", "display_name": "Python 3"}},
    }
    (tmp_path / "a.ipynb").write_text(json.dumps(notebook | {"nbformat": 4, "nbformat_minor": 5}))
    homes = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    # So that it asks no other machine for news, updates or extensions.
    offline = (
        "--LabApp.news_url=",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    )
    words = ["--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0", *offline]
    with subprocess.Popen(
        [sys.executable, "-m", "jupyterlab", *words, "--expose-app-in-browser"],
        cwd=tmp_path,
        env=os.environ | {name: str(tmp_path / name) for name in homes},
    ) as process:
        try:
            while not (found := list(tmp_path.glob("JUPYTER_RUNTIME_DIR/jpserver-*.html"))):
                assert process.poll() is None
                time.sleep(0.1)
            server = json.loads(next(found[0].parent.glob("jpserver-*.json")).read_text())
            yield f"{server['url']}lab/tree/a.ipynb?token={server['token']}"
        finally:
            for each in (*psutil.Process(process.pid).children(recursive=True), process):
                each.kill()


@pytest.mark.long
@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_a_cell_shows_the_live_explorer(lab, tmp_path):
    with chromium() as browser:
        (page := browser.new_page(viewport=LAPTOP)).set_default_timeout(120_000)
        page.goto(lab)
        page.wait_for_function(
            "window.jupyterapp?.shell.currentWidget?.sessionContext?.kernelDisplayStatus == 'idle'"
        )
        page.locator(".jp-Notebook .cm-content").first.click()
        page.keyboard.press("Control+Enter")
        frame = page.wait_for_selector("iframe[title='dynmaps explorer']").content_frame()
        (driver := Driver(page, frame)).type("r", 3.2)
        driver.choose("series kind", "series")
        driver.settle("series", saying="r=3.2 --steps 100 --kind series")
        orbit = dynmaps.load("logistic").orbit({"r": 3.2}, steps=100)
        np.testing.assert_array_equal(driver.column("series dots", "y"), orbit.states[:, 0])
        assert driver.download("series pdf", tmp_path).read_bytes().startswith(b"%PDF")
        page.screenshot(path=tmp_path / "lab.png")
