"""Make the pictures of the README, the tutorial and the how-to pages again, from the pages' own code."""

import re
import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.image import imread
from PIL import Image

import wam_geom as wg

IMAGES = Path(__file__).parent
DOCS = IMAGES.parent
MARGIN = 8


def run_page(page):
    names = {}
    exec("\n".join(re.findall(r"(?ms)^```python\n(.*?)^```", page.read_text(encoding="utf-8"))), names)
    return names


def draw_front_picture(nodes, field):
    figure = Figure(figsize=(10, 4.1), layout="constrained")
    left, right = figure.subplots(1, 2)
    wg.plot(nodes, left, s=26, title="91 nodes on a part read from DXF")
    wg.plot(field, right, cmap="inferno", label="temperature", title="The polynomial through 91 values")
    for ax in (left, right):
        ax.set_axis_off()
    figure.savefig("bracket.png")


def store(picture):
    """Without its white margins, and in 256 colours, which keeps the file small."""
    rows, columns = np.nonzero((imread(picture)[..., :3] < 1).any(axis=2))
    image = Image.open(picture).convert("RGB")
    right, bottom = min(columns.max() + MARGIN, image.width), min(rows.max() + MARGIN, image.height)
    box = max(columns.min() - MARGIN, 0), max(rows.min() - MARGIN, 0), right, bottom
    image.crop(box).quantize(256).save(IMAGES / picture.name, optimize=True)


with tempfile.TemporaryDirectory() as folder, chdir(folder):  # noqa: TID251
    shutil.copytree(DOCS.parent / "examples" / "data", "examples/data")
    tutorial = run_page(DOCS / "tutorial.md")
    draw_front_picture(tutorial["nodes"], tutorial["field"])
    how_to = {page.stem: run_page(page) for page in sorted((DOCS / "howto").glob("*.md"))}
    wg.plot(how_to["solver-mesh"]["mesh"]).figure.savefig("plate_mesh.png")
    for picture in Path().glob("*.png"):
        store(picture)
