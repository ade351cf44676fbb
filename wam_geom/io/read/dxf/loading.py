"""Open a DXF file with ezdxf, mending what can be mended without changing a number."""

from __future__ import annotations

import io
import logging
import re
from contextvars import ContextVar
from itertools import starmap
from pathlib import Path
from typing import Any

from wam_geom.io.read.dxf.markers import with_markers
from wam_geom.io.read.dxf.tags import TagList, mend_numbers, misplaced_tag, read_tags
from wam_geom.support.errors import collected_warnings, require, warn

_LOST_CONTENT = re.compile(r"ignoring (content|block)|outside a section", re.IGNORECASE)

REMARKS: ContextVar[list[str] | None] = ContextVar("wam_geom_ezdxf_remarks", default=None)
"""The channel for what ezdxf logs in this thread, which logging would otherwise print to stderr."""


def _is_for_the_host(record: logging.LogRecord) -> bool:
    remarks = REMARKS.get()
    if remarks is not None:
        remarks.append(record.getMessage())
    return remarks is None


# Added once and never swapped. It passes every record that does not come from one of our own reads.
logging.getLogger("ezdxf").addFilter(_is_for_the_host)


def open_document(path: Path) -> tuple[Any, bool]:
    """Return the document, and whether the file states its units; ezdxf would assume metres."""
    with collected_warnings(REMARKS) as remarks:
        require("ezdxf", "cad", "Reading DXF")
        found = read_tags(path.read_bytes())
        try:
            document, fault = _load(found), ""
        except Exception:
            document, fault = _recover(found)
    if not fault and any(map(_LOST_CONTENT.search, remarks)):
        fault = "some of it stands outside any section or block"
    if fault:
        warn(f"The DXF is malformed ({fault}). It was recovered, but may lack some entities.")
    return document, (9, "$INSUNITS") in found.tags


def _load(found: TagList) -> Any:
    from ezdxf.document import Drawing
    from ezdxf.lldxf.types import DXFTag

    return Drawing.load(starmap(DXFTag, with_markers(found.tags)))


def _recover(found: TagList) -> tuple[Any, str]:
    """Return the document that ezdxf's more tolerant loader makes, and the file's fault."""
    from ezdxf import recover

    bad_number, misplaced = mend_numbers(found), misplaced_tag(found)
    text = "".join(f"{code}\n{value}\n" for code, value in with_markers(found.tags))
    try:
        document, _ = recover.read(io.BytesIO(text.encode(found.encoding, "surrogateescape")))
    except Exception as error:
        if misplaced:
            raise misplaced from error
        raise
    fault = misplaced or bad_number
    return document, f"{fault.what}, at {fault.place}" if fault else "its structure is irregular"
