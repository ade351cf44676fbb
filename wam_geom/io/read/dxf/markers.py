"""Supply the subclass markers and the version that simple writers leave out, and that ezdxf relies on.

ezdxf finds the data of the entities of R12, and of ellipses, wherever it stands. For the others it counts
markers, and so fails, or drops flags and planes, where one is missing.
"""

from __future__ import annotations

from itertools import pairwise

from wam_geom.io.read.dxf.entities import ANNOTATIONS
from wam_geom.io.read.dxf.tags import COMMENT, ENDSEC, SECTION, Tag

_MARKER, _HANDLE, _OWNER, _APPLICATION_GROUP, _EXTENDED_DATA = 100, 5, 330, 102, 1001
_LAYER_AND_STYLE = frozenset({6, 8, 48, 60, 62, 67, 370, 410})
_OWN_MARKERS = {
    "LWPOLYLINE": "AcDbPolyline",
    "SPLINE": "AcDbSpline",
    "HATCH": "AcDbHatch",
    "MPOLYGON": "AcDbMPolygon",
    # These are only counted in a warning, but must load.
    "MESH": "AcDbSubDMesh",
    "MLINE": "AcDbMline",
    "HELIX": "AcDbSpline",
    **dict.fromkeys(("REGION", "BODY", "3DSOLID", "SURFACE", "PLANESURFACE"), "AcDbModelerGeometry"),
}
_DISPENSABLE = ANNOTATIONS - {"ATTRIB", "SEQEND", "VIEWPORT"}
"""Annotations that no other entity or layout needs."""
_OBJECTS = (2, "OBJECTS")
_VERSION = (9, "$ACADVER")
_FIRST_WITH_ALL_ENTITIES = (1, "AC1015")


def with_markers(tags: list[Tag]) -> list[Tag]:
    """Return the tags without comments, with markers where they are needed, and with a version that fits."""
    tags = _without_unmarked_objects([tag for tag in tags if tag[0] != COMMENT])
    starts = [index for index, tag in enumerate(tags) if tag[0] == 0]
    mended, has_later_entities = [], False
    for start, end in pairwise([0, *starts, len(tags)]):
        entity = tags[start:end]
        kind = entity[0][1] if entity else ""
        if kind in _OWN_MARKERS or kind in _DISPENSABLE:
            markers = [value for code, value in entity if code == _MARKER]
            has_later_entities |= kind in _OWN_MARKERS
            if kind in _DISPENSABLE:
                entity = entity if len(markers) > 1 else []
            elif markers[:2] != ["AcDbEntity", _OWN_MARKERS[kind]] or _has_early_data(entity):
                entity = _marked(entity)
        mended.extend(entity)
    return _relabelled(mended) if has_later_entities else mended


def _without_unmarked_objects(tags: list[Tag]) -> list[Tag]:
    """Leave out an OBJECTS section that has no marker. It holds no geometry, and ezdxf makes a new one."""
    start = next((index for index, pair in enumerate(pairwise(tags)) if pair == (SECTION, _OBJECTS)), None)
    if start is None or ENDSEC not in tags[start:]:
        return tags
    end = tags.index(ENDSEC, start) + 1
    return tags if any(code == _MARKER for code, _ in tags[start:end]) else tags[:start] + tags[end:]


def _has_early_data(entity: list[Tag]) -> bool:
    """Whether flags or coordinates stand before the entity's own marker."""
    own = entity.index((_MARKER, _OWN_MARKERS[entity[0][1]]))
    return any(code in (10, 70, 210) for code, _ in entity[:own])


def _marked(entity: list[Tag]) -> list[Tag]:
    """Sort an entity's tags into its three subclasses."""
    base, common, own = entity[:1], [(_MARKER, "AcDbEntity")], [(_MARKER, _OWN_MARKERS[entity[0][1]])]
    is_in_group = False
    for index, (code, value) in enumerate(entity[1:], start=1):
        if code == _EXTENDED_DATA:
            own.extend(entity[index:])
            break
        # Later on, the owner's code names the entities that a hatch follows.
        if is_in_group or code in (_HANDLE, _APPLICATION_GROUP) or (code == _OWNER and len(own) == 1):
            base.append((code, value))
            is_in_group = value.startswith("{") if code == _APPLICATION_GROUP else is_in_group
        elif code != _MARKER:
            (common if code in _LAYER_AND_STYLE else own).append((code, value))
    return base + common + own


def _relabelled(tags: list[Tag]) -> list[Tag]:
    """Return tags that state a version after R12, which a file without a version is taken for."""
    if _VERSION in tags:
        at = tags.index(_VERSION) + 1
        is_later = str(tags[at][1]).strip() > "AC1009"
        return tags if is_later else [*tags[:at], _FIRST_WITH_ALL_ENTITIES, *tags[at + 1 :]]
    header, version = (SECTION, (2, "HEADER")), [_VERSION, _FIRST_WITH_ALL_ENTITIES]
    for index, pair in enumerate(pairwise(tags)):
        if pair == header:
            return tags[: index + 2] + version + tags[index + 2 :]
    return [*header, *version, ENDSEC, *tags]
