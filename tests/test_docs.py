"""The examples in the manual run as they are printed."""

import re
import shlex
from pathlib import Path

import pytest
from models import ROOT

import dynmaps

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    return re.findall(r"(?ms)^```(yaml|sh|python)\n(.*?)^```", page.read_text("utf-8"))


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_examples(page, cli, monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    for language, text in examples(page):
        if language == "yaml":
            Path("model.yaml").write_text(text, "utf-8")
            assert dynmaps.load("model.yaml").state
        elif language == "python":
            exec(text, {})
        else:
            for line in text.splitlines():
                program, *arguments = shlex.split(line, comments=True)
                done = cli(*arguments)
                assert (program, done.exit_code) == ("dynmaps", 0), done.stderr


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r'(?:\]\(|src=")([\w./-]+)[)"#]', page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
