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


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("facets_text.stl", b"vertex 2 0", b"vertex x 0", "damaged at line 5: 'x'"),
        ("ucd.avs", b"3 2 1 0", b"3 2 x 0", "damaged at line 5: 'x'"),
        ("outline.poly", b"\n", b"\nx ", "damaged at line 2: 'x'"),
    ],
)
def test_a_word_among_numbers_has_its_line(tmp_path, name, old, new, message):
    (tmp_path / name).write_bytes((SAMPLES / name).read_bytes().replace(old, new, 1))
    with pytest.raises(wg.WamGeomError, match=message):
        wg.read(tmp_path / name)


@pytest.mark.parametrize("size", [50, -2])
def test_exodus_that_ends_within_a_number(tmp_path, size):
    (tmp_path / "a.exo").write_bytes((SAMPLES / "exodus.exo").read_bytes()[:size])
    with pytest.raises(wg.WamGeomError, match="cut short"):
        wg.read(tmp_path / "a.exo")
