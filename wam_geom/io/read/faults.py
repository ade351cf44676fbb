"""The three things to say of a file that cannot be read: damaged, cut short, or not understood.

Only a reader's own check may call a file damaged. An exception that nobody foresaw proves nothing about the
file, and its text means nothing to the user, so it is kept only as the cause of the refusal.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice

from wam_geom.support.errors import WamGeomError

_QUOTED_CHARACTERS = 60
"""Enough to recognise a row, and little enough for a message."""
_LINES_NAMED = 3
"""Words that stand on more lines than this do not point to a place."""


class Damage(WamGeomError):
    """A fault that a file shows.

    Parameters
    ----------
    what : str
        The fault, as a clause. Unless there is a `place`, it names the section, node or element.
    place : str
        Such as ``"line 12"`` or ``"byte 4,096"``.
    words : sequence of str
        The faulty words, for a reader that does not count lines; `located` finds them in the text.
    """

    def __init__(self, what: str, place: str = "", *, words: Sequence[str] = ()) -> None:
        self.what, self.place, self.words = what, place, words
        at = f" at {place}" if place else ""
        super().__init__(f"The file is damaged{at}: {what}. Correct it there, or export it again.")

    def located(self, text: str) -> Damage:
        """The same fault with the line of its words, if they give it away."""
        if self.place:
            return self
        found = list(islice(self._matches(text, 0), _LINES_NAMED + 1))
        if not 0 < len(found) <= _LINES_NAMED:
            return self
        return Damage(self.what, " or ".join(dict.fromkeys(line_at(text, start) for start in found)))

    def located_from(self, text: str, start: int) -> Damage:
        """The same fault at the first of its words from `start` on, or else at `start`."""
        if self.place:
            return self
        found = next(self._matches(text, start), None)
        return Damage(
            self.what, f"or after {line_at(text, start)}" if found is None else line_at(text, found)
        )

    def _matches(self, text: str, start: int) -> Iterator[int]:
        if any(self.words):
            row = r"[ \t,]+".join(map(re.escape, self.words[:_QUOTED_CHARACTERS]))
            pattern = re.compile(rf"(?i)(?<![^\s,=>]){row}(?![^\s,</])")
            yield from (match.start() for match in pattern.finditer(text, start))


@contextmanager
def damage_at(place: str) -> Iterator[None]:
    """Give a place, such as ``"feature 3"``, to any damage that is found within."""
    try:
        yield
    except Damage as damage:
        raise Damage(damage.what, place) from None


def cut_short(what: str) -> WamGeomError:
    """The refusal of a file that ends too early. `what` is a clause that says where it ends."""
    return WamGeomError(f"The file is cut short: {what}. Copy or export it again.")


def not_understood(format_name: str, remedy: str) -> WamGeomError:
    """The refusal of a file that may be sound. `remedy` is a sentence."""
    return WamGeomError(f"The file holds something that the {format_name} reader does not know. {remedy}")


@contextmanager
def reading_as(format_name: str, remedy: str) -> Iterator[None]:
    """Turn whatever a parser did not foresee into a refusal that does not blame the file."""
    try:
        yield
    except (WamGeomError, MemoryError):
        raise
    except (Exception, SystemExit) as error:  # meshio exits on some input.
        if isinstance(error, OSError) and (error.errno or 0) > 0:  # The system's fault, which it describes.
            raise
        raise not_understood(format_name, remedy) from error


def line_at(text: str | bytes, position: int) -> str:
    """The place of a character, such as ``"line 12"``."""
    breaks = text.count("\n", 0, position) if isinstance(text, str) else text.count(b"\n", 0, position)
    return f"line {breaks + 1:,}"


def quoted(words: str | Sequence[str]) -> str:
    """A word or a row of a file, for a message."""
    text = (words if isinstance(words, str) else " ".join(words))[:_QUOTED_CHARACTERS]
    return repr("".join(character if character.isprintable() else "?" for character in text))
