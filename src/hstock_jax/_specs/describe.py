"""A spec's keys described from its declaration: in a function's `help()`, and for editors."""

import ast
import functools
import inspect
import sys
import textwrap
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Any, Literal, TypeVar, get_args, get_origin

from pydantic.fields import FieldInfo
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue, SkipJsonSchema

from hstock_jax._errors import listed
from hstock_jax._specs.spec import Spec

F = TypeVar("F", bound=Callable[..., Any])


def documented(spec: type[Spec], columns: Mapping[str, object] | None = None) -> Callable[[F], F]:
    """Add a spec's keys, and any columns with their meanings, before a docstring's example."""

    def add(function: F) -> F:
        fields = spec.model_fields.items()
        keys = {name: _meaning(spec, name) for name, field in fields if not _is_internal(field)}
        text, heading, example = (inspect.getdoc(function) or "").partition("\n\nExample:")
        sections = _section("Keys", keys) + _section("Columns", columns or {})
        function.__doc__ = text + sections + heading + example
        return function

    return add


@functools.cache
def _docstrings_in(module: str) -> dict[tuple[str, str], str]:
    """The docstring under each field in a module, by the names of its class and itself.

    Pydantic can find these, but only as each class is defined, which slows every command's start.
    """
    docstrings = {}
    statements = ast.parse(inspect.getsource(sys.modules[module])).body
    for owner in (statement for statement in statements if isinstance(statement, ast.ClassDef)):
        for lines in pairwise(owner.body):
            match lines:
                case ast.AnnAssign(ast.Name(key)), ast.Expr(ast.Constant(str(text))):
                    docstrings[owner.name, key] = inspect.cleandoc(text)
    return docstrings


def _docstring(spec: type[Spec], key: str) -> str | None:
    owner = next(base for base in spec.__mro__ if key in inspect.get_annotations(base))
    return _docstrings_in(owner.__module__).get((owner.__name__, key))


def _meaning(spec: type[Spec], key: str) -> str:
    """A key's docstring, or else the keys under it, or else its choices."""
    if docstring := _docstring(spec, key):
        return docstring
    field = spec.model_fields[key]
    if isinstance(field.annotation, type) and issubclass(field.annotation, Spec):
        return f"Has the keys {', '.join(field.annotation.model_fields)}."
    return listed(get_args(field.annotation)) if get_origin(field.annotation) is Literal else ""


def _is_internal(field: FieldInfo) -> bool:
    return any(type(mark) is SkipJsonSchema for mark in field.metadata)


def _section(title: str, entries: Mapping[str, object]) -> str:
    wrapper = textwrap.TextWrapper(width=96, initial_indent=" " * 4, subsequent_indent=" " * 8)
    lines = [
        wrapper.fill(" ".join(f"{name}: {meaning}".split()) if meaning else name)
        for name, meaning in entries.items()
    ]
    return "\n".join([f"\n\n{title}:", *lines]) if lines else ""


_INCLUDED_FILE = {"type": "string", "description": "A file to start from."}
_SHORT_FORM = {"type": ["string", "number", "array", "null"]}


class SchemaOfDocuments(GenerateJsonSchema):
    """Gives an editor each key's name, meaning, default and range. hstock checks the rest."""

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def encode_default(self, default: Any) -> Any:
        is_spec = hasattr(default, "document")
        return default.document() if is_spec else super().encode_default(default)

    def tagged_union_schema(self, schema: Any) -> JsonSchemaValue:
        # The kind may be left out, and then more than one family can match.
        return {"anyOf": super().tagged_union_schema(schema)["oneOf"]}

    def model_schema(self, schema: Any) -> JsonSchemaValue:
        json_schema, spec = super().model_schema(schema), schema["cls"]
        for key, described in json_schema["properties"].items():
            if docstring := _docstring(spec, key):
                described["description"] = docstring
        # Any key may come from an included file, and any may be dotted.
        json_schema.pop("required", None)
        json_schema["patternProperties"] = {r"\.": {}}
        if spec.in_own_file:
            json_schema["properties"]["file"] = _INCLUDED_FILE
        if spec.has_own_keys:
            json_schema["additionalProperties"] = True
        description = json_schema.pop("description", "")
        return {"description": description, "anyOf": [json_schema, _SHORT_FORM]}
