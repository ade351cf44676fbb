"""Find, open and decode local files, within the limits on their size."""

from __future__ import annotations

import codecs
import gzip
import re
import zlib
from contextlib import suppress
from pathlib import Path

from wam_geom.io.read.faults import Damage, cut_short
from wam_geom.support.errors import WamGeomError

MAX_FILE_BYTES = 2**31
MAX_EXPANDED_BYTES = 2**30
"""Files are read whole, and parsing takes several times their size: round limits for a desktop's memory."""
_SNIFFED_BYTES = 4096
"""The start by which a format or an encoding is told: room for a title and comments, and cheap to read."""
_GZIP_MARK = b"\x1f\x8b\x08"

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def existing_file(path: object) -> Path:
    """Return the path of a local, regular, non-empty file within the size limit."""
    try:
        file = Path(path)  # type: ignore[arg-type]
    except TypeError as error:
        raise WamGeomError(
            f"Expected the path of a file, not a {type(path).__name__}. For objects use wg.as_domain."
        ) from error
    try:
        if not file.exists():
            remote = " Only local files are read: download it first." if "://" in str(path) else ""
            raise WamGeomError(f"The file {path} does not exist.{remote or ' Check the path.'}")
        if not file.is_file():
            kind = "a folder" if file.is_dir() else "not a regular file"
            raise WamGeomError(f"{file} is {kind}. Give the path of a file that holds the geometry.")
        size = file.stat().st_size
        file.open("rb").close()
    except OSError as error:
        raise WamGeomError(f"Cannot open {str(file)[:200]}: {error.strerror}.") from error
    if size == 0:
        raise WamGeomError(f"The file {file} is empty. Save or copy it again.")
    if size > MAX_FILE_BYTES:
        raise WamGeomError(
            f"{file} has {size:,} bytes, above the size limit of {MAX_FILE_BYTES:,}. "
            "Export only the region that you need."
        )
    return file


def named_path(owner: Path, name: str) -> Path:
    """Return the path that a file names, from its folder. Even looking for a share would use the network."""
    name = name.strip().replace("\\", "/")
    if re.match(r"//|\w\w+://", name):
        raise WamGeomError(f"The file {name} is on the network. Copy it beside {owner.name}.")
    return owner.parent / name


def check_expanded_size(size: int, remedy: str) -> None:
    """Refuse compressed data that comes to more bytes than the limit. `remedy` is a sentence."""
    if size > MAX_EXPANDED_BYTES:
        raise WamGeomError(f"The file expands beyond the limit of {MAX_EXPANDED_BYTES:,} bytes. {remedy}")


def first_bytes(path: Path, count: int = _SNIFFED_BYTES) -> bytes:
    """Return the start of a file."""
    with path.open("rb") as file:
        return file.read(count)


def text_start(path: Path) -> str:
    """Return the start of a file as text, from its first word on, and unpacked if need be."""
    start = first_bytes(path)
    if start.startswith(_GZIP_MARK):
        with suppress(zlib.error):
            start = zlib.decompressobj(zlib.MAX_WBITS | 16).decompress(start, _SNIFFED_BYTES)
    return decode(start).lstrip()


def unpacked(path: Path) -> bytes:
    """Return the content of a file, which may be compressed with gzip."""
    if not first_bytes(path).startswith(_GZIP_MARK):
        return path.read_bytes()
    try:
        with gzip.open(path) as packed:
            content = packed.read(MAX_EXPANDED_BYTES + 1)
    except EOFError as error:
        raise cut_short("its compressed data has no end") from error
    except (gzip.BadGzipFile, zlib.error) as error:
        raise Damage("its compressed data fails gzip's checks") from error
    check_expanded_size(len(content), "Unpack it.")
    return content


def unicode_encoding(start: bytes) -> str | None:
    """Return the encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    start = start[:_SNIFFED_BYTES]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    # Mostly Latin text has a zero in every other byte, and hardly any between.
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def decode(raw: bytes) -> str:
    """Decode text in any Unicode encoding or a Windows code page, with ``\\n`` for every line end."""
    if encoding := unicode_encoding(raw):
        text = raw.decode(encoding, errors="replace")
    else:
        try:
            text = raw.decode("utf-8")
        except UnicodeDecodeError:  # All code pages agree on digits and punctuation.
            text = raw.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a\0")


def as_utf8(raw: bytes) -> bytes:
    """Return text as UTF-8 with plain line ends, and binary data unchanged."""
    if b"\0" in raw and not raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw
    is_plain = raw.isascii() and b"\r" not in raw and not raw.endswith(b"\x1a")
    return raw if is_plain else decode(raw).encode()


def read_text(path: Path) -> str:
    """Return the text of a file, and refuse binary data."""
    text = decode(path.read_bytes())
    if "\0" in text:
        raise WamGeomError(
            "The file holds binary data where text is expected. Check its format and extension."
        )
    return text


def find_sibling(path: Path, extension: str) -> Path | None:
    """Return the file beside `path` with the same stem and this extension, in any case."""
    wanted = (path.stem + extension).casefold()
    exact = [path.with_name(path.stem + form) for form in (extension, extension.upper())]
    found = next(filter(Path.is_file, exact), None)
    return found or next(
        (f for f in path.parent.iterdir() if f.name.casefold() == wanted and f.is_file()), None
    )


def sibling(path: Path, extension: str) -> Path:
    """Return a companion file that must exist."""
    found = find_sibling(path, extension)
    if found is None:
        raise WamGeomError(
            f"The companion file {path.stem}{extension} is missing. Put it in the same folder."
        )
    return existing_file(found)
