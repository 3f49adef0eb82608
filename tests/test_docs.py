"""The examples in the manual run as they are printed."""

import re
import runpy
import shlex
from pathlib import Path

import pytest
from models import ROOT

import dynmaps

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    return re.findall(r"(?ms)^```(yaml|sh|python|text)\n(.*?)^```", page.read_text("utf-8"))


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
@pytest.mark.long
def test_examples(page, cli, monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    printed = ""
    for language, text in examples(page):
        if language == "yaml":
            Path("model.yaml").write_text(text, "utf-8")
            assert dynmaps.load("model.yaml").state
        elif language == "python":
            exec(text, {})
        elif language == "text":
            assert all(line in printed for line in text.splitlines()), printed
        else:
            for line in text.splitlines():
                program, *arguments = shlex.split(line, comments=True)
                done = cli(*arguments)
                expected = 3 if "# exits with 3" in line else 0
                assert (program, done.exit_code) == ("dynmaps", expected), done.stderr
                printed += done.stdout


@pytest.mark.long
def test_a_papers_script_needs_only_the_public_names(tmp_path, monkeypatch):
    for script in (ROOT / "docs/papers").glob("*.py"):
        assert not re.search(r"from dynmaps|import dynmaps\.|\._", script.read_text("utf-8"))
    monkeypatch.chdir(tmp_path)
    runpy.run_path(ROOT / "docs/papers/mokni.py")
    assert len(list(Path("out/papers/mokni").glob("figure*.png"))) == 5


def test_the_reference_and_the_catalogue_are_up_to_date():
    written = runpy.run_path(ROOT / "docs/reference.py")["page"]()
    assert written == (ROOT / "docs/api.md").read_text("utf-8"), "run make"
    catalogue = (ROOT / "docs/catalogue.md").read_text("utf-8")
    assert all(f"| `{name}` |" in catalogue for name in dynmaps.Model.list())


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r'(?:\]\(|src=")([\w./-]+)[)"#]', page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
