"""How hstock speaks to its user: one error for bad input, one warning for notes."""

import difflib
import re
import sys
import traceback
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Self, TypeVar

Word = TypeVar("Word", bound=str)
_listener: ContextVar[Callable[["Note"], None] | None] = ContextVar("listener", default=None)
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


class InputError(ValueError):
    """Input that cannot be used. The message names the file, the place and the cause.

    An error about a spec carries the dotted `key` at fault, from which its `place` in the file is
    found. The key is empty for the spec that raised it, and None if the cause names its own file.
    """

    def __init__(self, cause: object = "", *, key: str | None = None, place: str = "") -> None:
        super().__init__(": ".join(filter(None, [place, key and quoted(key), str(cause)])))
        self.cause, self.key, self.place = str(cause), key, place


@contextmanager
def errors_under(parent: str) -> Iterator[None]:
    """Put the keys of the block's errors under a key of the spec that holds them."""
    try:
        yield
    except InputError as error:
        if error.key is None or error.place:
            raise
        raise InputError(error.cause, key=dotted(parent, error.key)) from None


def dotted(*steps: object) -> str:
    """A dotted key from its steps, of which any may be empty."""
    return ".".join(str(step) for step in steps if step != "")


class Note(str):
    """A sentence for the user, with a code for its kind and the place in the input it is about.

    The code stays the same when the wording changes, so tests and programs match the code.
    """

    code: str
    place: str
    sentence: str

    def __new__(cls, code: str, sentence: str, place: str = "") -> Self:
        self = super().__new__(cls, f"{place}: {sentence}" if place else sentence)
        self.code, self.sentence, self.place = code, sentence, place
        return self

    def __reduce__(self) -> tuple[type, tuple[str, str, str]]:
        return Note, (self.code, self.sentence, self.place)


class HstockWarning(UserWarning):
    """A rule that settled an unclear input, or a reason to doubt a result."""

    @property
    def code(self) -> str:
        """The kind of note, such as "assumed-mix"."""
        return getattr(self.args[0], "code", "")


def note(code: str, sentence: str, place: str = "") -> None:
    """Tell the user of something that was ignored, left out or assumed."""
    tell(Note(code, sentence, place))


def tell(*notes: Note) -> None:
    """Give the user notes that have been made already, such as those that were held back."""
    for message in notes:
        (_listener.get() or _warn)(message)


def _warn(message: Note) -> None:
    """Warn at the line of the user's own code that led here."""
    modules = [
        frame.f_globals.get("__name__") for frame, _ in traceback.walk_stack(sys._getframe())
    ]
    # Libraries such as pydantic call back into hstock, so the user's code lies past its last frame.
    last = max(i for i, name in enumerate(modules) if (name or "").startswith(f"{__package__}."))
    # Python drops a warning that is laid at a nameless module, such as a Snakefile.
    level = next((i for i, name in enumerate(modules) if name and i > last), 0) + 1
    warnings.warn(HstockWarning(message), stacklevel=level)


@contextmanager
def collected_notes(
    passed_on: bool = False, notes: list[Note] | None = None
) -> Iterator[list[Note]]:
    """List each of the block's notes once. They are held back, unless `passed_on`.

    A run that is done in several blocks gives each of them the same list of `notes`.
    """
    notes = [] if notes is None else notes
    outer = _listener.get() or _warn

    def keep(message: Note) -> None:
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
    return _CONTROL_CHARACTERS.sub(lambda match: ascii(match[0])[1:-1], text)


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


def choice(name: str, word: Word, choices: Collection[str]) -> Word:
    """Check an argument that must be one of a few words."""
    if word not in choices:
        raise InputError(f"{name}: {quoted(word)} is not known; {suggestion(word, choices)}")
    return word


def check_known(key: str, noun: str, names: Iterable[str], known: Collection[str]) -> None:
    """Refuse the first of the names under a key that is not known."""
    for name in names:
        if name not in known:
            raise InputError(f"unknown {noun} {quoted(name)}; {suggestion(name, known)}", key=key)


def say_on_terminal(sentence: str) -> None:
    if sys.stderr is not None and sys.stderr.isatty():
        print(printable(sentence), file=sys.stderr)
