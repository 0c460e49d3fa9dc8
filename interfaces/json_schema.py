"""A model's JSON Schema as one plain tree, from which other formats are derived."""

from typing import Any

from pydantic import BaseModel

Schema = dict[str, Any]

# pydantic leaves a bound under its own name when it follows a validator.
_KEYWORDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}


def plain_schema(model: type[BaseModel]) -> Schema:
    """With no references. A value that may be nil is `nullable`, and a tuple has `items`."""
    schema = model.model_json_schema()
    definitions = schema.pop("$defs", {})

    def plain(node: Schema) -> Schema:
        node = {_KEYWORDS.get(key, key): value for key, value in node.items() if key != "title"}
        if reference := node.pop("$ref", None):
            return plain(definitions[reference.rpartition("/")[2]] | node)
        choices = [each for each in node.get("anyOf", ()) if each != {"type": "null"}]
        if len(choices) == 1:
            del node["anyOf"]
            return plain(choices[0] | node | {"nullable": True})
        if "prefixItems" in node:
            node["items"] = node.pop("prefixItems")[0]  # Every tuple here is of one type.
        if "items" in node:
            node["items"] = plain(node["items"])
        if "oneOf" in node:
            node["oneOf"] = [plain(each) for each in node["oneOf"]]
        if "properties" in node:
            node["properties"] = {key: plain(each) for key, each in node["properties"].items()}
        return node

    return plain(schema)
