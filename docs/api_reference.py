"""Writes api.md from the docstrings of the public names, and of the records that they return."""

import ast
import dataclasses
import inspect
from itertools import pairwise
from pathlib import Path
from typing import get_args, get_type_hints

import fsw.api
import groundsim

PAGE = Path(__file__).with_name("api.md")
HEAD = """\
# Python reference

<!-- docs/api_reference.py writes this page from the docstrings. -->

[From Python](python.md) shows these names in use. Times are seconds since the scenario's epoch. The
rest of `fsw.api` is for [a law of your own](planning.md#a-law-of-your-own).
"""
PUBLIC = {f"groundsim.{name}": getattr(groundsim, name) for name in groundsim._HOMES}
PUBLIC["fsw.api.plan"] = fsw.api.plan


def call_text(name, function):
    """With defaults, and without types."""
    own = (p for p in inspect.signature(function).parameters.values() if p.name != "self")
    return name + str(inspect.Signature([p.replace(annotation=p.empty) for p in own]))


def one_line(text):
    return " ".join(text.split()).replace("|", "\\|")


def is_record(kind):
    return isinstance(kind, type) and (dataclasses.is_dataclass(kind) or hasattr(kind, "_fields"))


def own_fields(record):
    """Each name, with the string that follows it. One that `repr` leaves out is internal."""
    body = ast.parse(inspect.getsource(record)).body[0].body
    hidden = {f.name for f in getattr(record, "__dataclass_fields__", {}).values() if not f.repr}
    for node, after in pairwise([*body, None]):
        if isinstance(node, ast.AnnAssign) and node.target.id not in hidden:
            yield node.target.id, after.value.value if isinstance(after, ast.Expr) else ""


def rows(kind):
    """A record's fields, with those that their names explain in one row; then the methods."""
    bases = [base for base in reversed(kind.__mro__) if is_record(base)]
    fields = [field for base in bases for field in own_fields(base)]
    if plain := [f"`{name}`" for name, text in fields if not text]:
        yield ", ".join(plain), ""
    yield from ((f"`{name}`", text) for name, text in fields if text)
    for name in vars(kind):
        member = getattr(kind, name)
        if name.startswith("_") or not (inspect.isroutine(member) or isinstance(member, property)):
            continue
        if member.__doc__ and not member.__doc__.startswith("Internal"):
            yield f"`{call_text(name, member) if callable(member) else name}`", member.__doc__


def section(heading, name, thing):
    lines = [f"{heading} {name}", ""]
    if inspect.isfunction(thing):
        lines += [f"`{call_text(thing.__name__, thing)}`", ""]
    if not thing.__doc__.startswith(f"{thing.__name__}("):  # What Python makes up for a record.
        lines += [inspect.getdoc(thing), ""]
    if isinstance(thing, type) and (members := list(rows(thing))):
        lines += ["| Member | Meaning |", "| --- | --- |"]
        lines += [*(f"| {names} | {one_line(text)} |" for names, text in members), ""]
    return "\n".join(lines)


def records_in(kind):
    if is_record(kind):
        yield kind
        hints = get_type_hints(kind)
        parts = [hints[name] for name, _ in own_fields(kind)]
    else:
        parts = get_args(kind)
    for part in parts:
        yield from records_in(part)


def page():
    sections = [HEAD]
    for name, thing in PUBLIC.items():
        sections.append(section("##", name, thing))
        returned = get_type_hints(thing)["return"] if inspect.isfunction(thing) else None
        sections += (section("###", r.__name__, r) for r in dict.fromkeys(records_in(returned)))
    return "\n".join(sections)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
