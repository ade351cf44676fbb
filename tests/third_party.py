"""Where the optional corpus of third-party files is. Tests and benchmarks find it only through this."""

import os
from pathlib import Path

VARIABLE = "WAM_GEOM_CORPUS"
ABSENT = f"set {VARIABLE} to the folder of the third-party files"


def corpus_folder() -> Path | None:
    """None if the variable is unset. A mistyped folder is an error, so that it cannot pass for a skip."""
    given = os.environ.get(VARIABLE)
    if given is None:
        return None
    if not os.path.isdir(given):
        raise NotADirectoryError(f"{VARIABLE} is {given!r}, which is not a folder; correct it or unset it")
    return Path(given).resolve()
