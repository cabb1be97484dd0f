"""How hstock speaks to its user: one error for bad input, one warning for notes."""

import difflib
import re
import sys
import traceback
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Word = TypeVar("Word", bound=str)
_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


class InputError(ValueError):
    """Input that cannot be used. The message names the file, the place and the cause."""


class HstockWarning(UserWarning):
    """A rule that settled an unclear input, or a reason to doubt a result."""


def note(message: str) -> None:
    """Tell the user of something that was ignored, left out or assumed."""
    (_listener.get() or _warn)(message)


def _warn(message: str) -> None:
    """Warn at the line of the user's own code that led here."""
    modules = [
        frame.f_globals.get("__name__") for frame, _ in traceback.walk_stack(sys._getframe())
    ]
    # Python drops a warning that is laid at a nameless module, such as a Snakefile.
    outside = (
        i for i, name in enumerate(modules) if name and not name.startswith(f"{__package__}.")
    )
    level = next(outside, 0) + 1
    warnings.warn(message, HstockWarning, stacklevel=level)


@contextmanager
def collected_notes(passed_on: bool = False) -> Iterator[list[str]]:
    """List each of the block's notes once. They are held back, unless `passed_on`."""
    notes: list[str] = []
    outer = _listener.get() or _warn

    def keep(message: str) -> None:
        if message not in notes:
            notes.append(message)
            if passed_on:
                outer(message)

    before = _listener.set(keep)
    try:
        yield notes
    finally:
        _listener.reset(before)


def printable(text: str) -> str:
    """Text with its control characters spelled out, so that a terminal does not obey them."""
    return _CONTROL_CHARACTERS.sub(lambda found: ascii(found[0])[1:-1], text)


def quoted(value: object) -> str:
    text = printable(str(value))
    return f'"{text}"' if len(text) <= 80 else f'"{text[:77]}..."'


def listed(values: Iterable[object], most: int = 12) -> str:
    items = list(values)
    shown = ", ".join(quoted(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most} more"


def sentence(text: str) -> str:
    return text if text.endswith((".", "?")) else f"{text}."


def suggestion(word: object, choices: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest choice, or else all of them."""
    known = {choice.lower(): choice for choice in choices}
    text = str(word).lower()
    nearest = difflib.get_close_matches(text[:200], known, n=1) or [
        choice for choice in known if len(text) > 2 and text in choice
    ]
    if nearest:
        return f"did you mean {quoted(known[nearest[0]])}?"
    return f"the choices are {listed(known.values(), 24)}." if known else "there are none."


def choice(name: str, given: Word, choices: Collection[str]) -> Word:
    """Check an argument that must be one of a few words."""
    if given not in choices:
        raise InputError(f"{name}: {quoted(given)} is not known; {suggestion(given, choices)}")
    return given
