"""The package as a user installs it: outside the checkout, and not writable."""

import os
import shutil
import subprocess
import sys

import pytest
from models import ROOT

SOURCES = ("dynmaps", "templates", "specs", "pyproject.toml", "README.md", "LICENSE", ".gitignore")
WITH_MAKE = (*SOURCES, "Makefile", "generated", "docs", "tests")


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def copy_of(names, folder):
    folder.mkdir()
    for name in names:
        if (ROOT / name).is_dir():
            shutil.copytree(
                ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__")
            )
        else:
            shutil.copy(ROOT / name, folder)
    return folder


def wheel(source):
    # By way of the source distribution, so that both are known to be whole.
    run(sys.executable, "-m", "build", "--no-isolation", source)
    return next((source / "dist").glob("*.whl"))


def git_url(source):
    if not shutil.which("git"):
        pytest.skip("needs git")
    identity = ("-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for command in (("init",), ("add", "."), (*identity, "commit", "--no-gpg-sign", "-m", "test")):
        run("git", *command, cwd=source)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("origin", [wheel, git_url])
def test_an_installed_copy_works_and_is_never_written_to(tmp_path, origin):
    site, work = tmp_path / "site", tmp_path / "work"
    work.mkdir()
    source = copy_of(SOURCES, tmp_path / "source")
    offline = ("--no-deps", "--no-index", "--no-build-isolation")
    run(sys.executable, "-m", "pip", "install", *offline, "--target", site, origin(source))
    shutil.rmtree(source)

    def listing():
        return {path: path.stat().st_mtime_ns for path in site.rglob("*")}

    # Permissions do not stop root, so the listing is compared as well.
    before = listing()
    options = {"cwd": work, "env": os.environ | {"PYTHONPATH": str(site)}}
    run("chmod", "-R", "a-w", site)
    try:
        where = run(sys.executable, "-c", "import dynmaps; print(dynmaps.__file__)", **options)
        assert where.startswith(str(site))
        command = site / "bin" / "dynmaps"
        run(command, "new", "mine", **options)
        run(command, "generate", "lotka_volterra", "mine.yaml", **options)
        assert "period 2" in run(command, "sweep", "lotka_volterra", "--plot", "d.png", **options)
    finally:
        run("chmod", "-R", "u+w", site)
    module = "generated/lotka_volterra.py"
    assert (work / module).read_bytes() == (ROOT / module).read_bytes()
    assert listing() == before


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
def test_make_rebuilds_only_what_is_out_of_date(tmp_path):
    tree = copy_of(WITH_MAKE, tmp_path / "tree")
    (tree / ".venv").mkdir()
    (tree / ".venv" / "base").touch()
    for path in tree.rglob("*"):
        os.utime(path, (1e9, 1e9))

    def rebuilt():
        plan = run("make", "--dry-run", cwd=tree, env={"PATH": os.environ["PATH"]})
        return [line.split()[2] for line in plan.splitlines() if " generate " in line]

    assert rebuilt() == []
    (tree / "specs" / "henon.yaml").touch()
    assert rebuilt() == ["specs/henon.yaml"]
    (tree / "templates" / "kernels" / "lanes.py.j2").touch()
    assert len(rebuilt()) == len(list((tree / "specs").iterdir()))
