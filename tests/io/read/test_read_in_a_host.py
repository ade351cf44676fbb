"""GIS and DXF files are read and written without a trace in the host's process, and without the network."""

import json
import logging
import os
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from loopback import recording_server
from shapely import box

import wam_geom as wg

pyogrio = pytest.importorskip("pyogrio")
pyproj = pytest.importorskip("pyproj")
ezdxf = pytest.importorskip("ezdxf")

# A signal cannot end a deadlocked test: on its way out, a pool or a cluster waits for its workers again.
pytestmark = pytest.mark.timeout(120, method="thread")

INPUTS = Path(__file__).parent / "inputs"

server = pytest.fixture(recording_server, name="server")


def run(script, folder, **environment):
    root = str(Path(wg.__file__).parents[1])
    done = subprocess.run(
        [sys.executable, "-c", script],
        cwd=folder,
        env={**os.environ, "PYTHONPATH": root, **environment},
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert done.returncode == 0, done.stderr
    return done


def region(path, polygon, crs):
    path.write_text(json.dumps({**polygon.__geo_interface__, "crs": crs}))
    return path


@pytest.fixture
def files(tmp_path):
    wg.write(tmp_path / "a.gpkg", wg.read(region(tmp_path / "a.json", box(5e5, 0, 6e5, 1e5), "EPSG:32633")))
    names = ("shell_and_hole_both_ccw.shp", "two_rings_in_one_innerboundary.kml", "decimal_commas.dxf")
    return [tmp_path / "a.gpkg", *(INPUTS / name for name in names)]


def test_no_shared_setting_is_swapped_even_for_a_moment(files, tmp_path):
    def state():
        option = pyogrio.get_gdal_config_option("OGR_ARC_STEPSIZE")
        return id(warnings.filters), len(warnings.filters), len(logging.getLogger("ezdxf").handlers), option

    def work():
        for path in files:
            wg.read(path)
        wg.write(tmp_path / "b.gpkg", wg.as_domain(box(0, 0, 1, 1)))

    with warnings.catch_warnings(action="ignore"):
        work()  # Imports may add filters of their own.
        seen = {state()}
        sys.setprofile(lambda frame, event, _: event == "call" and seen.add(state()))
        try:
            work()
        finally:
            sys.setprofile(None)
    assert len(seen) == 1


@pytest.mark.skipif(not Path("/proc/self/task").is_dir(), reason="counts threads as Linux lists them")
def test_parquet_starts_no_thread_and_is_read_after_a_fork(tmp_path):
    pytest.importorskip("pyarrow")
    script = f"""
import os, pyarrow.parquet, wam_geom as wg
import scipy.linalg  # Its BLAS starts threads of its own when it is loaded.
path = {str(INPUTS.parent / "samples" / "lots_in_columns.parquet")!r}
before = len(os.listdir("/proc/self/task"))
assert wg.read(path).area == 5 and len(os.listdir("/proc/self/task")) == before
if not os.fork():
    os._exit(int(wg.read(path).area))
assert os.waitstatus_to_exitcode(os.wait()[1]) == 5
"""
    run(script, tmp_path)


def test_threads_give_the_serial_results_and_every_warning(files, tmp_path):
    def job(index):
        domain = wg.read(files[index % len(files)])
        wg.write(tmp_path / f"{index}.gpkg", domain)
        warnings.warn(f"host {index}", RuntimeWarning, stacklevel=1)
        return wg.read(tmp_path / f"{index}.gpkg").area

    with warnings.catch_warnings(action="ignore"):
        for index in range(len(files)):  # Imports may add filters and warnings of their own.
            job(index)
    outcomes = []
    for workers in (1, 6):
        with warnings.catch_warnings(record=True, action="always") as caught:
            filters = list(warnings.filters)
            with ThreadPoolExecutor(workers) as pool:
                areas = list(pool.map(job, range(32)))
            assert warnings.filters == filters
        outcomes.append((areas, sorted((w.category.__name__, str(w.message)) for w in caught)))
    assert outcomes[0] == outcomes[1]
    categories = [category for category, _ in outcomes[0][1]]  # An old ezdxf adds deprecations of pyparsing.
    assert (categories.count("RuntimeWarning"), categories.count("WamGeomWarning")) == (32, 8)


def test_ezdxf_logs_for_the_host_only(caplog):
    with pytest.warns(wg.WamGeomWarning):
        wg.read(INPUTS / "decimal_commas.dxf")
    logging.getLogger("ezdxf").warning("the host's own")
    assert [record.message for record in caplog.records if record.levelno >= logging.WARNING] == [
        "the host's own"
    ]


FORKS = """
import os, signal, threading, wam_geom as wg
def work(name):
    wg.write(name, wg.read("a.gpkg", where="piece_id >= 0", to_crs=3035))
def loop():
    while not done.is_set():
        work("thread.gpkg")
work("first.gpkg")
done = threading.Event()
(thread := threading.Thread(target=loop, daemon=True)).start()
try:
    for _ in range(8):
        if not (child := os.fork()):
            signal.alarm(30)
            work("child.gpkg")
            os._exit(0)
        assert os.waitpid(child, 0)[1] == 0
    assert thread.is_alive()
finally:
    done.set()
thread.join()
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
def test_a_child_forked_during_a_read_can_read(files, tmp_path):
    run(FORKS, tmp_path)


CONVERSIONS = """
import json, sys, pyproj, wam_geom as wg
from wam_geom.cli import main
if sys.platform != "win32" and hasattr(pyproj, "_context"):
    del pyproj.network.set_network_enabled  # It would change the default for the host's threads.
bounds = []
for name in ("britain.json", "kansas.json"):
    nodes = wg.interpolation_nodes(wg.read(name), 2)
    wg.write("u.geojson", nodes, point_data={"u": nodes.weights})
    assert main(["fit", name, "-n", "2", "--samples", "u.geojson"]) == 0
    bounds.append(wg.read(name, to_crs=4326).bounds)
wg.write("a.gpkg", wg.read("named_grid.json"))
print(json.dumps([pyproj.network.is_network_enabled(), bounds]))
"""


def test_no_datum_grid_is_fetched(tmp_path, server):
    address, requests = server
    region(tmp_path / "britain.json", box(4e5, 3e5, 4.1e5, 3.1e5), "EPSG:27700")
    region(tmp_path / "kansas.json", box(5e5, 42e5, 5.1e5, 42.1e5), "EPSG:26714")
    named_grid = "+proj=longlat +ellps=clrk66 +nadgrids=us_noaa_conus.tif"
    region(tmp_path / "named_grid.json", box(-99, 38, -98, 39), named_grid)
    local = {"PROJ_NETWORK_ENDPOINT": address, "PROJ_USER_WRITABLE_DIRECTORY": str(tmp_path), "no_proxy": "*"}
    online, offline = (
        json.loads(run(CONVERSIONS, tmp_path, PROJ_NETWORK=setting, **local).stdout.splitlines()[-1])
        for setting in ("ON", "OFF")
    )
    assert requests == []
    assert (online[0], offline[0]) == (True, False)
    np.testing.assert_allclose(online[1], offline[1], rtol=1e-13)


def test_an_address_given_as_the_crs_is_not_fetched_on_writing(tmp_path, server):
    address, requests = server
    domain = wg.read(region(tmp_path / "a.json", box(0, 0, 1, 1), f"{address}/crs.wkt"))
    with pytest.warns(wg.WamGeomWarning, match="written without"):
        wg.write(tmp_path / "a.gpkg", domain)
    assert requests == []
