import doctest
import inspect
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import wam_geom as wg
from wam_geom.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md")), ROOT / "CONTRIBUTING.md"]
REFERENCE = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
COMMANDS = ["info", "wam", "nodes", "cubature", "fit", "mesh"]
# What the pages say that their code prints.
PRINTED = {
    "tutorial": {"bracket.area": 5822.04, "field(30, 45)": 73.03, "value / bracket.area": 50.116},
    "section-properties": {"[area, cx, cy, ixx, iyy]": [2228.45, 60, 74.04, 5.846e6, 2.218e6]},
    "solver-mesh": {"mesh.boundary_error * 1e7": 4.8},
    "dg-on-polygons": {"round(solution(0.65, 0.5), 1)": 1},
    "cut-cells": {"rim.weights.sum()": 616.3},
    "regional-means": {"means.round(2).tolist()": [7.07, -0.18, -7.58]},
    "survey-surface": {"[bed.degree, bed.cv_error, bed.integral()]": [9, 0.203, 93.5e6]},
}


def snippets(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples" / "data", tmp_path / "examples" / "data")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if snippets(page, "python")], ids=lambda page: page.name
)
def test_python_snippets_run_without_warnings(page, checkout):
    names = {}
    exec("\n".join(snippets(page, "python")), names)
    for expression, value in PRINTED.get(page.stem, {}).items():
        assert eval(expression, names) == pytest.approx(value, rel=5e-3), expression


@pytest.mark.skipif(os.name != "posix", reason="the snippets are for a POSIX shell")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_run_and_links_lead_somewhere(page, checkout):
    script = "".join(code for code in snippets(page, "sh") if code.startswith("wam-geom"))
    command = f'wam_geom() {{ "{sys.executable}" -m wam_geom "$@"; }}\n' + script.replace(
        "wam-geom ", "wam_geom "
    )
    done = subprocess.run(["sh", "-ec", command], capture_output=True, text=True, timeout=240)
    assert done.returncode == 0 and "warning" not in done.stderr, done.stderr
    for target in re.findall(r"\]\(([^)#]+)[^)]*\)", page.read_text(encoding="utf-8")):
        assert target.startswith(("https://", "gallery/")) or (page.parent / target).exists(), target


def members(kind):
    """Public methods, properties and annotated attributes."""
    annotated = [name for base in kind.__mro__ for name in inspect.get_annotations(base)]
    return {name for name in [*dir(kind), *annotated] if not name.startswith("_")}


def described(item):
    """The names that head an entry in a section of a numpydoc docstring."""
    heads = re.findall(r"^\*{0,2}(\w+(?:, \*{0,2}\w+)*)(?: :.*)?$", inspect.getdoc(item) or "", re.MULTILINE)
    return {name.strip("*") for head in heads for name in head.split(", ")}


def undescribed(name):
    """The parameters and members of a public name that its generated page would say nothing of."""
    item = getattr(wg, name)
    if not inspect.isclass(item):
        return set(inspect.signature(item).parameters) - described(item)
    if issubclass(item, Exception):
        return set()
    listed = set().union(*(described(base) for base in item.__mro__ if base.__name__ in wg.__all__))
    routines = {
        m for m in members(item) if callable(getattr(item, m, None)) and inspect.getdoc(getattr(item, m))
    }
    properties = {
        m for m in members(item) if inspect.isdatadescriptor(p := getattr(item, m, None)) and p.__doc__
    }
    return members(item) - listed - routines - properties


def test_the_reference_lists_every_public_name():
    assert sorted(re.findall(r"^   (\w+)$", REFERENCE, re.MULTILINE)) == sorted(wg.__all__)


@pytest.mark.parametrize("name", wg.__all__)
def test_docstrings_describe_every_parameter_and_member(name):
    assert getattr(wg, name).__doc__
    assert undescribed(name) == set()


def test_the_map_of_the_code_names_every_package_and_only_files_that_exist():
    page, package = (ROOT / "docs" / "code.md").read_text(encoding="utf-8"), ROOT / "wam_geom"
    paths = re.findall(r"`([\w/]+\.py)`", page)
    assert len(paths) > 30
    assert [path for path in paths if not ((package / path).is_file() or (ROOT / path).is_file())] == []
    listed = re.findall(r"^\| `(\w+)` \|", page, re.MULTILINE)
    assert sorted(listed) == sorted(path.parent.name for path in package.glob("*/__init__.py"))


def test_every_statement_of_the_version_agrees():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    cited = re.search(r"(?m)^version: (.*)", (ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert project["version"] == cited[1] == wg.__version__


def test_docstring_examples():
    runner = doctest.DocTestRunner()
    for name in wg.__all__:
        runner.run(doctest.DocTestParser().get_doctest(getattr(wg, name).__doc__, {}, name, None, 0))
    assert runner.tries > 10 and runner.failures == 0


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(command, capsys):
    assert main([command, "--help"]) == 0
    assert "--json" in capsys.readouterr().out
