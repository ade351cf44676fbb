"""matplotlib's keywords reach the right part of a picture, and results show themselves in a notebook."""

import sys

import numpy as np
import pytest
import shapely
from matplotlib.colors import LogNorm, to_rgba
from matplotlib.figure import Figure
from specimens import specimens

import wam_geom as wg
from wam_geom.plotting import notebook

PNG = b"\x89PNG"
SQUARE = wg.as_domain(shapely.box(0, 0, 1, 1))
NODES = wg.interpolation_nodes(SQUARE, 3)
RAMP = NODES.interpolate(lambda x, y: 1 + x)
DRAWN = {name: result for name, result in specimens().items() if hasattr(result, "__view__")}


def artist_with(ax, method):
    return next(artist for artist in ax.collections if hasattr(artist, method) and artist.get_zorder() > 0.5)


@pytest.mark.parametrize("name", DRAWN)
def test_every_result_takes_the_common_keywords(name):
    ax = wg.plot(DRAWN[name], color="m", alpha=0.5, lw=2, ls="--", label="mine", title="Mine", figsize=(2, 2))
    assert ax.get_title() == "Mine" and ax.figure.get_size_inches().tolist() == [2, 2]
    colours = [tuple(c) for a in ax.collections for c in (*a.get_facecolor()[:1], *a.get_edgecolor()[:1])]
    assert any(colour[:3] == to_rgba("m")[:3] for colour in colours)


def test_points_take_the_keywords_of_scatter():
    ax = wg.plot(NODES, c=NODES.points[:, 0], cmap="plasma", ms=4, marker="x", label="nodes", zorder=7)
    markers = ax.collections[-1]
    assert markers.get_array().tolist() == NODES.points[:, 0].tolist() and markers.get_cmap().name == "plasma"
    assert (markers.get_sizes().tolist(), markers.get_zorder()) == ([16], 7)
    assert [text.get_text() for text in ax.legend().get_texts()] == ["nodes"]


def test_a_field_takes_a_colour_scale_and_leaves_nothing_blank():
    bands = artist_with(wg.plot(RAMP, cmap="magma", vmin=0, vmax=1.5, label="depth"), "levels")
    assert bands.levels[[0, -1]] == pytest.approx([0, 1.5], abs=1e-5)
    assert (bands.cmap.name, bands.extend, bands.colorbar.ax.get_ylabel()) == ("magma", "max", "depth")
    bands = artist_with(wg.plot(RAMP, levels=[1, 1.5, 2], norm=LogNorm(), colorbar=False), "levels")
    assert bands.levels.tolist() == [1, 1.5, 2] and bands.colorbar is None


def test_a_region_takes_a_fill_and_an_outline():
    fill, outline = wg.plot(SQUARE, fc="y", ec="g", linewidth=3, hatch="//").collections
    assert tuple(fill.get_facecolor()[0]) == to_rgba("y") and fill.get_hatch() == "//"
    assert tuple(outline.get_edgecolor()[0]) == to_rgba("g") and np.ravel(outline.get_linewidth()) == [3]


def test_a_keyword_without_a_use_is_named():
    with pytest.raises(wg.WamGeomError, match="no use for the keyword 'colour'; it takes .*color"):
        wg.plot(NODES, colour="r")
    with pytest.raises(wg.WamGeomError, match="figsize"):
        wg.plot(NODES, Figure().add_subplot(), figsize=(1, 1))


def test_a_notebook_shows_results_and_plots():
    formatter = pytest.importorskip("IPython.core.formatters").DisplayFormatter()
    for shown in (SQUARE, NODES, RAMP, DRAWN["cells"], DRAWN["spectral_mesh"], wg.plot(NODES)):
        forms, _ = formatter.format(shown)
        assert forms["image/png"].startswith(PNG) and forms["text/plain"] == repr(shown)


def test_a_notebook_shows_text_where_a_picture_is_costly_or_impossible(monkeypatch):
    assert wg.wam(SQUARE, 40, max_area=0.1)._repr_png_() is None
    assert wg.Arc((0, 0), (1, 1), (2, 0))._repr_png_() is None
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert NODES._repr_png_() is None


def test_a_notebook_does_not_wait_for_a_slow_field_or_a_huge_mesh(monkeypatch):
    monkeypatch.setattr(notebook, "_FIELD_SECONDS", -1)
    assert RAMP._repr_png_() is None and NODES._repr_png_().startswith(PNG)
    monkeypatch.setattr(notebook, "_MOST_VERTICES", 3)
    assert [DRAWN[name]._repr_png_() for name in ("domain", "cells", "spectral_field")] == [None] * 3


@pytest.mark.parametrize("keywords", [{"facecolor": "none"}, {"color": "g", "lw": 3}])
def test_markers_stay_visible(keywords):
    markers = wg.plot(NODES, **keywords).collections[-1]
    markers.figure.canvas.draw()
    rims = markers.get_edgecolor()
    assert len(rims) and rims[:, :3].min(axis=1).max() < 1 and min(markers.get_linewidth()) > 0


def test_none_leaves_a_keyword_at_its_default():
    given, plain = (wg.plot(NODES, **keywords).collections[-1] for keywords in ({"color": None}, {}))
    assert given.get_facecolor().tolist() == plain.get_facecolor().tolist()


def test_values_at_points_get_a_colour_bar():
    markers = wg.plot(NODES, c=NODES.points[:, 0], label="depth", ms=np.arange(10)).collections[-1]
    assert markers.colorbar.ax.get_ylabel() == "depth" and markers.get_sizes()[3] == 9
    assert wg.plot(NODES, c=NODES.points[:, 0], colorbar=False).collections[-1].colorbar is None


@pytest.mark.parametrize("norm", [LogNorm, lambda: "log"])
def test_a_logarithmic_scale_has_bands_of_equal_ratio(norm):
    steep = NODES.interpolate(lambda x, y: 1 + 999 * x)
    levels = artist_with(wg.plot(steep, norm=norm()), "levels").levels
    assert levels == pytest.approx(np.geomspace(1, 1000, len(levels)), rel=1e-4)
    with pytest.raises(wg.WamGeomError, match="logarithmic"):
        wg.plot(RAMP - 1.5, norm=norm())


def test_colour_limits_that_leave_no_range_are_refused():
    with pytest.raises(wg.WamGeomError, match="from 5 down to 2"):
        wg.plot(RAMP, vmin=5)


def test_cells_are_coloured_by_their_values():
    cells = wg.read_cells([shapely.box(0, 0, 1, 1), shapely.Polygon(), shapely.box(1, 0, 2, 1)])
    ax = wg.plot(cells, c=[0, 7, 2], cmap="gray", vmax=4, label="mean")
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())[::-1]
    columns, rows = ax.transData.transform([(0.5, 0.5), (1.5, 0.5)]).astype(int).T
    assert pixels[rows, columns, 0] == pytest.approx([0, 128], abs=1)
    assert ax.child_axes[0].get_ylabel() == "mean"
    with pytest.raises(wg.WamGeomError, match="one number for each of the 3 cells"):
        wg.plot(cells, c=[1, 2])
    with pytest.raises(wg.WamGeomError, match="facecolor must be one colour.*c=values"):
        wg.plot(cells, facecolor=["r", "g", "b"])
