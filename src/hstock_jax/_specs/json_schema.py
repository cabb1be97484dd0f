"""JSON schemas that accept files as people write them, short forms and all."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue

_SHORT_FORM = {"type": ["string", "number", "array", "null"]}


class SchemaOfDocuments(GenerateJsonSchema):
    """Gives an editor each key's name, meaning, default and range. hstock checks the rest."""

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def encode_default(self, default: Any) -> Any:
        return (
            default.document() if hasattr(default, "document") else super().encode_default(default)
        )

    def tagged_union_schema(self, schema: Any) -> JsonSchemaValue:
        # The kind may be left out, and then more than one family can match.
        found = super().tagged_union_schema(schema)
        return {"anyOf": found["oneOf"]}

    def model_schema(self, schema: Any) -> JsonSchemaValue:
        found, spec = super().model_schema(schema), schema["cls"]
        # Any key may come from an included file, and any may be dotted.
        found.pop("required", None)
        found["patternProperties"] = {r"\.": {}}
        if spec.in_own_file:
            found["properties"]["file"] = {"type": "string", "description": "A file to start from."}
        if spec.has_own_keys:
            found["additionalProperties"] = True
        return {"description": found.pop("description", ""), "anyOf": [found, _SHORT_FORM]}
