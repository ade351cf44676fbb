"""What each release promised: its interface keeps working, and what it stored keeps opening."""

import inspect
import json
import pickle
from functools import reduce
from pathlib import Path

import numpy as np
import pytest

import wam_geom as wg
from wam_geom.cli import main

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.json"))

# For each class, the stored object on which its members are looked up.
INSTANCES = {
    "Pieces": "pieces",
    "Union": "union",
    "WAM": "wam",
    "Nodes": "nodes",
    "Fit": "interpolant",
    "Polynomial": "basis",
    "Rule": "rule",
    "BoundaryRule": "boundary_rule",
    "Cells": "cells",
    "CellNodes": "cell_nodes",
    "CellRule": "cell_rule",
    "PiecewisePolynomial": "piecewise",
}


def recorded(release, name):
    return json.loads((release / f"{name}.json").read_text(encoding="utf-8"))


def each(entries):
    """Parametrise a test over the releases, and over what `entries` finds in each."""
    cases = [(release, entry) for release in RELEASES for entry in entries(release)]
    assert cases
    return pytest.mark.parametrize(("release", "entry"), cases, ids=[f"{r.name}-{e}" for r, e in cases])


def stored(release, name):
    with (release / f"{name}.pickle").open("rb") as file:
        return pickle.load(file)


def shown(result, key):
    if key == "at (0.2, 0.1)":
        return result(0.2, 0.1)
    return result.integral() if key == "integral" else getattr(result, key)


@each(lambda release: recorded(release, "interface")["names"])
def test_names_stay_public(release, entry):
    assert entry in wg.__all__ and hasattr(wg, entry)


@each(lambda release: recorded(release, "interface")["calls"])
def test_calls_keep_their_parameters(release, entry):
    today = inspect.signature(reduce(getattr, entry.split("."), wg)).parameters
    released = recorded(release, "interface")["calls"][entry]
    for position, (name, kind, default) in enumerate(released):
        assert today[name].kind.name == kind
        if kind == "POSITIONAL_OR_KEYWORD":
            assert list(today)[position] == name
        if default is not None:
            assert repr(today[name].default) == default
    added = set(today) - {name for name, _, _ in released}
    for new in map(today.get, added):  # An old call does not pass it.
        assert new.default is not new.empty or new.kind is new.VAR_KEYWORD, new.name


@each(lambda release: recorded(release, "interface")["flags"])
def test_commands_keep_their_flags(release, entry, capsys):
    assert main([entry, "--help"]) == 0
    words = capsys.readouterr().out.replace(",", " ").split()
    assert set(recorded(release, "interface")["flags"][entry]) <= set(words)


@each(lambda release: recorded(release, "interface")["members"])
def test_stored_results_have_all_their_members(release, entry):
    result = stored(release, INSTANCES[entry])
    assert isinstance(result, getattr(wg, entry))
    assert [
        name for name in recorded(release, "interface")["members"][entry] if not hasattr(result, name)
    ] == []


@each(lambda release: recorded(release, "expected"))
def test_pickles_show_their_values_and_pickle_again(release, entry):
    first = stored(release, entry)
    for result in first, pickle.loads(pickle.dumps(first)):
        assert repr(result).startswith("<")
        for key, value in recorded(release, "expected")[entry].items():
            np.testing.assert_allclose(shown(result, key), value, rtol=1e-12, atol=1e-13, err_msg=key)


@each(lambda release: recorded(release, "expected"))
def test_pickles_can_be_written_and_drawn(release, entry):
    result = stored(release, entry)
    assert len(wg.to_meshio(result).points)
    assert wg.plot(result).get_title()


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_stored_results_go_on_computing(release):
    def u(x, y):
        return x**3 * y + 1

    for name in "domain", "union":
        domain = stored(release, name)
        assert wg.cubature(domain, 3).weights.sum() == pytest.approx(domain.area, rel=1e-13)
    pieces = stored(release, "pieces")
    assert wg.cubature(pieces.domain, 3, pieces=pieces).weights.sum() == pytest.approx(1.8, rel=1e-13)
    for name in "nodes", "cell_nodes":
        assert stored(release, name).interpolate(u)(0.2, 0.1) == pytest.approx(u(0.2, 0.1), rel=1e-12)
    for name in "nodes", "wam", "fit_on_disk":
        assert 1 <= stored(release, name).lebesgue()[1] < 10
    areas = wg.cell_cubature(stored(release, "cells"), 2).integrate(lambda x, y: 1)
    np.testing.assert_allclose(stored(release, "cell_rule").integrate(lambda x, y: 1), areas)


@each(lambda release: sorted(path.name for path in release.glob("samples.*")))
def test_exported_samples_still_fit(release, entry, tmp_path, capsys):
    output = tmp_path / "fit.npz"
    command = ["fit", str(release / "plate.wkt"), "-n", "4", "--samples", str(release / entry)]
    assert main([*command, "--json", "-o", str(output)]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert (summary["fields"], summary["warnings"]) == (["u"], [])
    with np.load(output) as fit:
        x, y = fit["points"].T
        np.testing.assert_allclose(fit["u"], x**3 * y + 1, atol=1e-12)
