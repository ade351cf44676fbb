import doctest
import inspect
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import wam_geom as wg
from wam_geom.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def snippets(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples" / "data", tmp_path / "examples" / "data")
    (tmp_path / "output").mkdir()
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if snippets(page, "python")], ids=lambda page: page.name
)
def test_python_snippets_run_without_warnings(page, checkout):
    exec("\n".join(snippets(page, "python")), {})


@pytest.mark.skipif(os.name != "posix", reason="the snippets are for a POSIX shell")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_run_and_links_lead_somewhere(page, checkout):
    script = "".join(code for code in snippets(page, "sh") if code.startswith("wam-geom"))
    command = f'wam_geom() {{ "{sys.executable}" -m wam_geom "$@"; }}\n' + script.replace(
        "wam-geom ", "wam_geom "
    )
    done = subprocess.run(["sh", "-ec", command], capture_output=True, text=True)
    assert done.returncode == 0 and "warning" not in done.stderr, done.stderr
    for target in re.findall(r"\]\(([^)#]+)[^)]*\)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target


def test_the_reference_lists_every_public_name_and_member():
    reference = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    for name in wg.__all__:
        item = getattr(wg, name)
        assert re.search(rf"`{name}[`(]", reference) and item.__doc__, name
        if inspect.isfunction(item):
            listed = re.search(rf"`{name}\(([^`]*)\)`", reference)[1]
            assert all(
                p in listed for p in inspect.signature(item).parameters if p not in ("pieces", "options")
            ), name
        elif not issubclass(item, Exception):
            assert all(f"`{member}`" in reference for member in dir(item) if not member.startswith("_")), name


def test_docstring_examples():
    runner = doctest.DocTestRunner()
    for name in wg.__all__:
        runner.run(doctest.DocTestParser().get_doctest(getattr(wg, name).__doc__, {}, name, None, 0))
    assert runner.tries > 10 and runner.failures == 0


@pytest.mark.parametrize("command", ["info", "wam", "nodes", "cubature", "fit"])
def test_every_command_has_help(command, capsys):
    assert main([command, "--help"]) == 0
    assert "--json" in capsys.readouterr().out
