"""Writes the JSON Schema here, and the message tables in ../interface.md, from the models."""

import json
from pathlib import Path

from pydantic import TypeAdapter
from pydantic.json_schema import GenerateJsonSchema

from interfaces.codec import Answer, Message, Publication, Request, models_of
from interfaces.messages.session import PROTOCOL_VERSION
from interfaces.timebase import NEVER_NS

FOLDER = Path(__file__).parent
MARK = "<!-- docs/schema/generate.py writes all that follows. -->\n"
FAMILIES = {
    "Request": (Request, "From a client"),
    "Answer": (Answer, "To a client"),
    "Publication": (Publication, "Published"),
}
BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
KEYWORDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}
SANITY_BOUND = 1e9  # Wider bounds only keep nonsense out; the tables leave them to the schema.


class WireSchema(GenerateJsonSchema):
    def field_title_should_be_set(self, schema):
        return False

    def model_schema(self, schema):
        """A tag has a default in Python, but a message needs it."""
        generated = super().model_schema(schema)
        for tag in {"type", "kind"} & generated["properties"].keys():
            del generated["properties"][tag]["default"]
            generated["required"] = [tag, *generated.get("required", [])]
        return generated


def standard(node):
    """pydantic leaves a bound under its own name when it follows a validator."""
    if isinstance(node, dict):
        return {KEYWORDS.get(key, key): standard(value) for key, value in node.items()}
    return [standard(item) for item in node] if isinstance(node, list) else node


def message_schema():
    """Any message is valid against it; `#/$defs/Request` and its like name one family."""
    parts = standard(TypeAdapter(Message).json_schema(schema_generator=WireSchema))["$defs"]
    families = {name: one_of(model_names(family)) for name, (family, _) in FAMILIES.items()}
    return {
        "$schema": WireSchema.schema_dialect,
        "title": f"Orbitkeeper messages, protocol {PROTOCOL_VERSION}",
        **one_of(families),
        "$defs": families | parts,
    }


def model_names(family):
    return [model.__name__ for model in models_of(family).values()]


def one_of(names):
    return {"oneOf": [{"$ref": f"#/$defs/{name}"} for name in names]}


def type_text(field):
    if "$ref" in field:
        name = field["$ref"].rpartition("/")[2]
        return f"[{name}](#{name.lower()})"
    if choices := field.get("anyOf") or field.get("oneOf"):
        return " or ".join(map(type_text, choices))
    if "const" in field or "enum" in field:
        return ", ".join(f"`{value}`" for value in field.get("enum") or [field["const"]])
    if "prefixItems" in field:
        return f"{len(field['prefixItems'])} × {type_text(field['prefixItems'][0])}"
    if field["type"] == "array":
        most = f" (at most {field['maxItems']})" if "maxItems" in field else ""
        return f"array of {type_text(field['items'])}{most}"
    if field["type"] == "object":
        return f"map from name to {type_text(next(iter(field['patternProperties'].values())))}"
    if field["type"] == "string":
        return "binary" if "format" in field else "name" if "pattern" in field else "text"
    bounds = [
        f"{sign} {field[key]:.10g}"
        for key, sign in BOUNDS.items()
        if key in field and abs(field[key]) < SANITY_BOUND
    ]
    if field["type"] == "integer" and bounds == ["≥ 0"]:
        return "integer"
    return f"{field['type'].replace('null', 'nil')} {', '.join(bounds)}".strip()


def default_text(field):
    if "default" not in field:
        return ""
    default = field["default"]
    return (
        "2⁶²" if default == NEVER_NS else "nil" if default is None else f"`{json.dumps(default)}`"
    )


def table(name, model):
    lines = [f"#### {name}", ""]
    if "description" in model:
        lines += [model["description"], ""]
    lines += ["| Field | Type | Default | Meaning |", "| --- | --- | --- | --- |"]
    tag_first = sorted(model["properties"].items(), key=lambda item: "const" not in item[1])
    for key, field in tag_first:
        cells = (f"`{key}`", type_text(field), default_text(field), field.get("description", ""))
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines) + "\n"


def documents():
    """The text that each generated file should have, by its path."""
    schema = message_schema()
    parts = schema["$defs"]
    sections = [(heading, model_names(family)) for family, heading in FAMILIES.values()]
    sections.append(
        ("Parts of messages", sorted(parts.keys() - {*FAMILIES, *model_names(Message)}))
    )
    page = FOLDER.parent / "interface.md"
    text = page.read_text(encoding="utf-8").partition(MARK)[0] + MARK
    for heading, names in sections:
        text += f"\n### {heading}\n" + "".join(f"\n{table(name, parts[name])}" for name in names)
    return {FOLDER / "messages.json": json.dumps(schema, indent=1) + "\n", page: text}


if __name__ == "__main__":
    for path, text in documents().items():
        path.write_text(text, encoding="utf-8", newline="\n")
