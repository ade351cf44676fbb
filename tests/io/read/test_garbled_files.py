"""Every file in ``samples`` is sound; cut or garbled, it is read or refused in the library's own words."""

import shutil
from pathlib import Path

import pytest
from garbling import python_text_in, refusals

import wam_geom as wg

SAMPLES = Path(__file__).parent / "samples"
COMPANIONS = (".shx", ".dbf", ".prj", ".ele", ".edge")
TRIALS = 60


@pytest.mark.parametrize("name", sorted(path.name for path in SAMPLES.iterdir()))
def test_no_hang_no_traceback_and_no_python_text(tmp_path, capfd, name):
    family = [Path(shutil.copy(path, tmp_path)) for path in SAMPLES.glob(f"{Path(name).stem}.*")]
    opened = tmp_path / name
    if opened.suffix in COMPANIONS:
        (opened,) = (path for path in family if path.suffix not in COMPANIONS)
    assert wg.read(opened).area > 0
    errors = list(refusals(tmp_path / name, TRIALS, opened=opened))
    assert errors or opened.name != name
    assert [str(error) for error in errors if python_text_in(error)] == []
    assert capfd.readouterr() == ("", "")
