"""Every sample that is text gives the same area after the changes that editors and transfers make."""

import shutil
from pathlib import Path

import pytest

import wam_geom as wg

SAMPLES = Path(__file__).parent / "samples"
CHANGES = {
    "Windows line ends": lambda text: text.replace(b"\n", b"\r\n"),
    "byte-order mark": lambda text: b"\xef\xbb\xbf" + text,
    "blanks at line ends": lambda text: text.replace(b"\n", b"  \n"),
    "no last line end": bytes.rstrip,
    "blank lines at the end": lambda text: text + b"\n\n \n",
    "DOS end mark": lambda text: text + b"\x1a",
}
TEXTS = [path for path in sorted(SAMPLES.iterdir()) if b"\0" not in path.read_bytes()]


@pytest.mark.parametrize("path", TEXTS, ids=lambda path: path.name)
def test_the_area_stays(tmp_path, path):
    for member in SAMPLES.glob(f"{path.stem}.*"):
        shutil.copy(member, tmp_path)
    area = wg.read(path).area
    for name, change in CHANGES.items():
        (tmp_path / path.name).write_bytes(change(path.read_bytes()))
        assert wg.read(tmp_path / path.name).area == area, name
