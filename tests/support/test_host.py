"""The library in a host that has threads, forks, or is not a Python interpreter."""

import os
import subprocess
import sys
import textwrap
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pytest
import shapely
import shapes

import wam_geom as wg
from wam_geom.cells import parallel

# A signal cannot end a deadlocked test: on its way out, a pool or a cluster waits for its workers again.
pytestmark = pytest.mark.timeout(120, method="thread")

PRELUDE = """
import os, signal, threading, joblib, scipy.linalg, shapely, threadpoolctl, wam_geom as wg
from concurrent.futures import ThreadPoolExecutor

def blas_threads():
    return {pool["num_threads"] for pool in threadpoolctl.threadpool_info() if pool["user_api"] == "blas"}

def held_rule():
    '''A thread that stays inside the library until the event that is returned is set.'''
    inside, leave = threading.Event(), threading.Event()
    def weight(x, y):
        inside.set()
        return float(leave.wait(30))
    thread = threading.Thread(target=wg.cubature, args=(wg.Disk(), 2), kwargs={"weight": weight}, daemon=True)
    thread.start()
    while not inside.wait(0.05):
        assert thread.is_alive(), "the rule ended before it called its weight"
    return thread, leave

threadpoolctl.threadpool_limits(3)
"""


def run_in_a_fresh_process(code):
    """The tests' own process holds BLAS to one thread throughout."""
    done = subprocess.run(
        [sys.executable, "-c", PRELUDE + textwrap.dedent(code)], capture_output=True, text=True, timeout=60
    )
    assert done.returncode == 0, done.stderr


def test_blas_threads_come_back_whichever_thread_leaves_last():
    run_in_a_fresh_process("""
        callers = [held_rule(), held_rule()]
        for thread, leave in callers:
            assert blas_threads() == {1}
            leave.set()
            thread.join()
        assert blas_threads() == {3}
        cells = [shapely.Point(0, 0).buffer(1, k) for k in range(2, 9)]
        with joblib.parallel_config(backend="threading"):
            wg.cell_cubature(cells, 2, method="minimal", n_jobs=2)
        assert blas_threads() == {3}

        thread, leave = held_rule()
        threadpoolctl.threadpool_limits(2)
        leave.set()
        thread.join()
        assert blas_threads() == {2}
    """)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_child_forked_during_a_computation_has_its_blas_threads():
    run_in_a_fresh_process("""
        thread, leave = held_rule()
        if not (child := os.fork()):
            signal.alarm(30)
            wg.interpolation_nodes(wg.Disk(), 3).weights
            os._exit(blas_threads() != {3})
        leave.set()
        assert os.waitpid(child, 0)[1] == 0
    """)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_child_forked_during_a_late_import_can_import():
    run_in_a_fresh_process("""
        import sys, time

        class SlowFinder:
            def find_spec(self, name, *_):
                if name == "scipy.spatial" and not started.is_set():
                    started.set()
                    time.sleep(0.5)

        started = threading.Event()
        sys.meta_path.insert(0, SlowFinder())
        threading.Thread(target=wg.wam, args=(wg.Disk(), 3)).start()
        assert started.wait(30)
        if not (child := os.fork()):
            signal.alarm(30)
            os._exit(len(wg.wam(wg.Disk(), 3)) != 22)
        assert os.waitpid(child, 0)[1] == 0
    """)


def test_threads_that_share_a_domain_give_the_serial_results():
    polygon = shapes.coast(3000)
    x, y = np.random.default_rng(0).uniform(-1.5, 1.5, (2, 2000))
    start = threading.Barrier(4, timeout=30)

    def work(domain, together=True):
        if together:
            start.wait()
        return np.r_[domain.contains(x, y), wg.interpolation_nodes(domain, 3).weights]

    serial = work(wg.as_domain(polygon), together=False)
    with ThreadPoolExecutor(4) as pool:
        for domain in wg.as_domain(polygon), wg.as_domain(polygon):
            assert all(np.array_equal(result, serial) for result in pool.map(work, [domain] * 4))
    assert not shapely.is_prepared(polygon) and not shapely.is_prepared(domain.to_shapely())


@pytest.mark.parametrize("backend", ["sequential", "threading", "multiprocessing", "loky"])
def test_every_joblib_backend_gives_the_serial_result(backend, monkeypatch):
    monkeypatch.setattr(parallel, "CHUNK_VERTICES", 200)
    cells = shapes.voronoi(100)
    with joblib.parallel_config(backend=backend):
        rule = wg.cell_cubature(cells, 4, n_jobs=2)
    assert np.array_equal(rule.weights, wg.cell_cubature(cells, 4).weights)


@pytest.fixture(params=["missing", "embedded", "frozen"])
def not_python(request, monkeypatch, tmp_path):
    pytest.importorskip("matplotlib.font_manager")  # On a new machine, this runs a program that lists fonts.
    application = tmp_path / ("python" if request.param == "frozen" else "qgis")
    application.touch()
    monkeypatch.setattr(sys, "executable", None if request.param == "missing" else str(application))
    monkeypatch.setattr(sys, "frozen", request.param == "frozen", raising=False)
    launched = []
    monkeypatch.setattr(subprocess, "run", lambda *args, **options: launched.append(args))
    yield
    assert not launched


def test_nothing_relaunches_an_application(not_python, tmp_path, monkeypatch):
    pytest.importorskip("triangle")
    corners = shapely.get_coordinates(wg.as_domain(shapes.FRAME).pieces(min_angle=30).to_shapely()).reshape(
        -1, 4, 2
    )
    sides = np.diff(corners @ [1, 1j])
    assert np.abs(np.angle(-sides / np.roll(sides, 1, axis=1), deg=True)).min() >= 30 - 1e-6

    p = wg.least_squares(shapes.L, 3, lambda x, y: x * y)
    wg.write(tmp_path / "field.npz", p)
    with np.load(tmp_path / "field.npz") as field:
        assert field["value"] == pytest.approx(field["points"].prod(axis=1), abs=1e-12)
    assert wg.plot(p).get_title()

    monkeypatch.setattr(parallel, "CHUNK_VERTICES", 100)
    monkeypatch.setattr(joblib.parallel.LokyBackend, "configure", None)
    assert wg.cell_cubature(shapes.voronoi(50), 2, n_jobs=2).weights.sum() == pytest.approx(1)


def test_no_computation_swaps_the_warning_filters(monkeypatch):
    """`warnings.catch_warnings`, which some shapely functions use, loses the warnings of other threads."""

    def compute():
        cells = shapes.voronoi(20)
        for result in wg.cell_cubature(cells, 2), wg.read_cells(cells), wg.interpolation_nodes(cells, 3):
            wg.to_meshio(result)

    compute()  # imports may swap them
    with monkeypatch.context() as patch:
        patch.setattr(warnings, "catch_warnings", None)
        compute()


def test_warnings_point_at_the_caller():
    with pytest.warns(wg.WamGeomWarning) as caught:
        wg.cubature(shapely.box(5e5, 4e6, 5e5 + 0.02, 4e6 + 0.02), 3, method="gauss")
    assert {warning.filename for warning in caught} == {__file__}
