"""YAML as people type it.

Every scalar is kept as text that remembers where it was written. The spec that receives it decides
its type, so `1e5` is a number and `NO` is Norway. Errors can name the line, and a path is relative
to the file that holds it, however documents are merged.
"""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Self

import yaml

from hstock_jax import _limits
from hstock_jax._errors import InputError, note, quoted
from hstock_jax._specs.text import decode, read_bytes


class LocatedText(str):
    """Text from a document, with its place and the folder that its paths start from."""

    place: str = ""
    folder: Path = Path()

    @classmethod
    def at(cls, text: str, place: str, folder: Path = Path()) -> Self:
        typed = cls(text)
        typed.place, typed.folder = place, folder
        return typed


def read_yaml(path: Path) -> dict[str, Any]:
    text = decode(read_bytes(path, _limits.YAML_BYTES), path).replace("\xa0", " ")
    document = _Parser(text, str(path), path.parent, numbered=True).document()
    if not isinstance(document, dict | None):
        raise InputError(f'{path}: expected YAML lines of the form "key: value".')
    if not document:
        note("empty-file", "is empty, so it changes none of the defaults.", str(path))
    return document or {}


def parse_settings(settings: Iterable[str], option: str = "--set") -> dict[str, Any]:
    """Parse each `--set KEY=VALUE` into an override by dotted key."""
    overrides: dict[str, Any] = {}
    for setting in settings:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not (key and equals):
            raise InputError(
                f"{option} {quoted(setting)}: write KEY=VALUE, as in growth_rate=1.5%."
            )
        value = LocatedText.at(text, option)
        if text[:1] in "[{'\"" or text in ("null", "~"):
            value = _Parser(text, f"{option} {key}", Path(), numbered=False).document()
        overrides[LocatedText.at(key, option)] = value
    return overrides


class _Parser:
    """Builds a document from YAML events, so that limits apply before anything is expanded."""

    def __init__(self, text: str, name: str, folder: Path, numbered: bool) -> None:
        self.text, self.name, self.folder, self.numbered = text, name, folder, numbered
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.value_count = 0

    def place(self, mark: Any) -> str:
        return f"{self.name}, line {mark.line + 1}" if self.numbered and mark else self.name

    def document(self) -> Any:
        try:
            events = yaml.parse(self.text, getattr(yaml, "CBaseLoader", yaml.BaseLoader))
            documents = [
                self.node(next(events), events, 0)
                for event in events
                if isinstance(event, yaml.DocumentStartEvent)
            ]
        except yaml.MarkedYAMLError as error:
            mark = error.problem_mark
            line = "".join(self.text.split("\n")[mark.line : mark.line + 1]) if mark else ""
            cause = "indent with spaces, not tabs" if re.match(r" *\t", line) else error.problem
            raise InputError(f"{self.place(mark)}: not valid YAML ({cause}).") from None
        except (yaml.YAMLError, UnicodeError):
            raise InputError(f"{self.name}: not YAML; it holds control characters.") from None
        documents = [document for document in documents if document is not None]
        if len(documents) > 1:
            raise InputError(f'{self.name}: holds several documents; remove the "---" between.')
        return documents[0] if documents else None

    def node(self, event: Any, events: Iterator[Any], depth: int) -> Any:
        place, count_before = self.place(event.start_mark), self.value_count
        if depth > _limits.YAML_DEPTH:
            raise InputError(f"{place}: nested deeper than the limit of {_limits.YAML_DEPTH}.")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise InputError(f"{place}: no anchor named {quoted(event.anchor)} comes before.")
            value, size = self.anchors[event.anchor]
            self.count(size, place)
            return value
        self.count(1, place)
        if event.tag and not re.fullmatch(r"tag:yaml.org,2002:(str|int|float|bool)", event.tag):
            raise InputError(f"{place}: YAML tags such as {quoted(event.tag)} are not supported.")
        if isinstance(event, yaml.ScalarEvent):
            empty = not event.style and event.value in ("", "~", "null", "Null", "NULL")
            value = None if empty else LocatedText.at(event.value, place, self.folder)
        else:
            items = []
            while not isinstance(child := next(events), yaml.CollectionEndEvent):
                items.append(self.node(child, events, depth + 1))
            is_list = isinstance(event, yaml.SequenceStartEvent)
            if event.flow_style:
                self.check_commas(event.start_mark, child.end_mark, place)
            value = items if is_list else self.mapping(items, place)
        if event.anchor:
            self.anchors[event.anchor] = value, self.value_count - count_before
        return value

    def check_commas(self, start: Any, end: Any, place: str) -> None:
        """Between brackets every comma separates two items, even one meant as part of a number."""
        written = self.text[start.index + 1 : end.index - 1]
        unnested = re.sub(r"""(?s)"[^"]*"|'[^']*'|#[^\n]*|[\[{].*[\]}]""", "_", written)
        items = re.split(r",\s+", unnested.strip())
        grouped = re.search(r"(?<![\w.-])-?[1-9]\d{0,2}(,\d{3})+(?!\d)", unnested)
        is_decimal = len(items) > 1 and all(re.fullmatch(r"-?\d+,\d+ ?%?", item) for item in items)
        if is_decimal or (grouped and (len(items) > 1 or ",0" in grouped[0] or ":" in unnested)):
            raise InputError(
                f"{place}: between brackets, a comma would split "
                f"{quoted(grouped[0] if grouped else items[0])}. Write one number as 4500 or 1.5, "
                "and put a space after a comma between two."
            )
        if grouped and grouped[0][1] == ",":
            sentence = f"{quoted(grouped[0])} is read as separate numbers, split at each comma."
            note("comma-splits-number", sentence, place)

    def count(self, values: int, place: str) -> None:
        self.value_count += values
        if self.value_count > _limits.YAML_VALUES:
            raise InputError(f"{place}: more values than the limit of {_limits.YAML_VALUES:,}.")

    def mapping(self, items: list[Any], place: str) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for key, value in zip(items[::2], items[1::2], strict=True):
            if not isinstance(key, LocatedText):
                raise InputError(f"{place}: every key must be a name.")
            if key in mapping:
                raise InputError(f"{key.place}: duplicate key {quoted(key)}; keep one of the two.")
            mapping[key] = value
        if isinstance(mapping.get("<<"), dict):
            return {**mapping.pop("<<"), **mapping}
        return mapping
