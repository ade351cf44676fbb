"""Spoil a sound file in seeded ways, and check what its reader says."""

import json
import re
import warnings
from xml.etree.ElementTree import ParseError
from xml.parsers.expat import ExpatError

import numpy as np

import wam_geom as wg

WORDS = b'-1 0 1 7 999999999 99999999999999999999 1e400 nan 0.5 x , * $End < " ( ) \xff\xfe'.split()
NUMBERS = (b"\0\0\0\0", b"\xff\xff\xff\xff", b"\xff\xff\xff\x7f", b"\x7f\xff\xff\xff", b"\1\0\0\0")
PYTHON_TEXT = re.compile(
    r"\b[A-Z]\w+(Error|Exception)\b|Traceback|invalid literal|could not convert|out of (range|bounds)|"
    r"NoneType|object (has|is) no|reshape|broadcast|to unpack|unpack(_from)? requires|codec can|"
    r"<class|np\.\w+\(|(?<![\w'\" ])b'|\(b'|zero-size|index\.\)|Errno"
)


def garbled(content, rng):
    """The content with one fault: a cut, a gap, a repeat, or a changed word, line or byte."""
    start, stop = sorted(rng.integers(len(content), size=2).tolist())
    stop = min(stop, start + 40)
    words = list(re.finditer(rb"[-+.\w]+", content))
    word, lines = words[rng.integers(len(words))] if words else None, content.split(b"\n")
    line = int(rng.integers(len(lines)))
    match int(rng.integers(9)):
        case 0 | 1:
            return content[:start]
        case 2:
            return content[:start] + content[stop:]
        case 3:
            return content[:stop] + content[start:]
        case 4:
            return b"\n".join(lines[:line] + lines[line : line + 1] * rng.choice([0, 2]) + lines[line + 1 :])
        case 5 if b"\0" in content:
            return content[:start] + NUMBERS[rng.integers(len(NUMBERS))] + content[start + 4 :]
        case 5 | 6 | 7 if word:
            return content[: word.start()] + WORDS[rng.integers(len(WORDS))] + content[word.end() :]
    return content[:start] + rng.bytes(1) + content[start + 1 :]


def refusals(path, trials, *, seed=0, opened=None):
    """Yield the error for each garbled version of a file that is refused. Any other exception escapes."""
    content, rng = path.read_bytes(), np.random.default_rng(seed)
    for _ in range(trials):
        path.write_bytes(garbled(content, rng))
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error")
                warnings.simplefilter("ignore", wg.WamGeomWarning)
                wg.read(opened or path)
        except wg.WamGeomError as error:
            yield error
    path.write_bytes(content)


def python_text_in(error):
    """What a message took from Python's exceptions. Those of XML and JSON parsers give a place."""
    cause = error.__cause__
    is_foreign = not isinstance(
        cause, wg.WamGeomError | ParseError | ExpatError | json.JSONDecodeError | None
    )
    if is_foreign and len(str(cause)) > 15 and str(cause)[:60] in str(error):
        return str(cause)
    return found[0] if (found := PYTHON_TEXT.search(str(error))) else ""
