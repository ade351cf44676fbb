"""Reading and writing meshes inside a program that has threads, forks, and uses meshio itself."""

import os
import signal
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import meshio
import numpy as np
import pytest

import wam_geom as wg

# A signal cannot end a deadlocked test: on its way out, a pool or a cluster waits for its workers again.
pytestmark = pytest.mark.timeout(120, method="thread")

POINTS = np.array([(0, 0, 0), (2, 0, 0), (2, 1, 0), (0, 3, 0)], dtype=float)
PATIENCE = 20
"""Seconds after which a wait counts as a hang."""


@pytest.fixture
def sound(tmp_path):
    meshio.Mesh(POINTS, [("triangle", [[0, 1, 2], [0, 2, 3]])]).write(
        path := tmp_path / "a.vtu", binary=False
    )
    return path


@pytest.fixture
def lossy(sound):
    """A file of which meshio says that it cannot handle a cell."""
    (path := sound.with_name("b.vtu")).write_text(sound.read_text().replace("5\n5\n", "5\n99\n"))
    return path


def shared_state():
    return list(warnings.filters), id(warnings.filters), np.get_printoptions(), dict(vars(meshio._common))


@contextmanager
def paused_inside_meshio(call):
    """Hold another thread in the middle of one of meshio's readers or writers; gives its future."""
    arrived, resume = threading.Event(), threading.Event()

    def pause(frame, event, _):
        code = frame.f_code
        is_meshio = code.co_filename.startswith(meshio.__path__[0])
        if event == "call" and is_meshio and code.co_name in ("read", "write"):
            sys.setprofile(None)
            arrived.set()
            resume.wait(PATIENCE)

    def run():
        sys.setprofile(pause)
        return call()

    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(run)
        try:
            assert arrived.wait(PATIENCE)
            yield future
        finally:
            resume.set()


def test_the_host_keeps_its_own_messages_during_a_read(sound, lossy, capfd):
    meshio.read(sound).write(sound := sound.with_suffix(".avs"))  # A format that meshio reads for us.
    wg.read(sound)
    before = shared_state()
    with paused_inside_meshio(lambda: wg.read(sound)) as reading:
        assert shared_state() == before
        meshio.read(lossy)
        assert "cannot handle" in capfd.readouterr().err
        with pytest.raises(wg.WamGeomError, match="type 99"):
            wg.read(lossy)
    assert reading.result().area == 4


@pytest.mark.filterwarnings("ignore::wam_geom.WamGeomWarning")
@pytest.mark.parametrize("name", ["a.mdpa", "a.ugrid"])
def test_a_write_changes_no_setting_and_prints_plain_numbers(tmp_path, name):
    rule = wg.cubature(wg.Disk(), 2)
    wg.write(tmp_path / name, rule)
    before = shared_state()
    with paused_inside_meshio(lambda: wg.write(tmp_path / name, rule)) as writing:
        assert shared_state() == before
    writing.result()
    assert "np." not in (tmp_path / name).read_text()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning", "ignore::wam_geom.WamGeomWarning")
@pytest.mark.parametrize("name", ["c.vol", "c.exo"])
def test_a_child_forked_in_the_middle_can_read(sound, name):
    pytest.importorskip("netCDF4")
    region = wg.read(sound)
    wg.write(path := sound.with_name(name), region)
    with paused_inside_meshio(lambda: wg.write(path, region)) as writing:
        if (child := os.fork()) == 0:
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
            signal.alarm(PATIENCE // 2)
            try:
                os._exit(0 if wg.read(sound).area == wg.read(path).area == 4 else 1)
            finally:
                os._exit(2)
        assert os.waitpid(child, 0)[1] == 0
    writing.result()


@pytest.mark.filterwarnings("ignore::wam_geom.WamGeomWarning")
@pytest.mark.parametrize("name", ["c.vtu", "c.msh", "c.ply", "c.avs"])
def test_the_warning_filters_are_never_swapped_not_even_by_shapely(sound, monkeypatch, name):
    region, path, swaps = wg.read(sound), sound.with_name(name), []
    wg.write(path, region)
    wg.read(path)  # Imports may use the filters, once.
    enter = warnings.catch_warnings.__enter__
    with monkeypatch.context() as patch:
        patch.setattr(warnings.catch_warnings, "__enter__", lambda self: swaps.append(self) or enter(self))
        wg.write(path, region)
        assert wg.read(path).area == 4
    assert not swaps


def test_threads_get_the_serial_results_and_every_warning(sound):
    pytest.importorskip("netCDF4")
    region, kinds = wg.read(sound), ["vtu", "vtk", "msh", "xdmf", "ply", "exo", "med", "vol", "obj"]

    def round_trip(job):
        wg.write(path := sound.with_name(f"{job}.{kinds[job % len(kinds)]}"), region)
        return wg.read(path).area

    def outcome(run):
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always", wg.WamGeomWarning)
            areas = list(run(round_trip, range(6 * len(kinds))))
        return areas, sorted(str(one.message) for one in said if one.category is wg.WamGeomWarning)

    serial, before = outcome(map), shared_state()
    with ThreadPoolExecutor(4) as pool:
        assert outcome(pool.map) == serial
    assert set(serial[0]) == {4} and serial[1]
    assert shared_state() == before
