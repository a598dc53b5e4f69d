"""Read YAML into lists, mappings and `Text`. Scalars stay text, since only their option knows their type."""

from __future__ import annotations

import re
from typing import Any

from msgspec import Struct

from minuet.files import InputError, PathLike, read_text

FILE_BYTES = 10_000_000
DEPTH = 32
VALUES = 1_000_000  # with every alias expanded
NULLS = ("", "~", "null")


class Text(str):
    """A scalar as it was typed, and where."""

    place: str = ""
    quoted: bool = False

    @classmethod
    def at(cls, value: str, place: str, quoted: bool = False) -> Text:
        text = cls(value)
        text.place, text.quoted = place, quoted
        return text


class _Open(Struct):
    """A list or a mapping whose end has not been read. A mapping's items are its keys and values in turn."""

    mapping: bool = False
    anchor: str | None = None
    values_before: int = 0
    items: list[Any] = []


def read_document(path: PathLike) -> dict[str, Any]:
    document = parse(read_text(path, FILE_BYTES), str(path))
    if document is None or document == "":
        raise InputError(f"{path}: is empty")
    if not isinstance(document, dict):
        raise InputError(f"{path}: should hold lines of the form 'name: value'")
    return document


def parse(text: str, source: str, numbered: bool = True) -> Any:
    import yaml

    def place(line: int) -> str:
        return f"{source}: line {line + 1}" if numbered else source

    mixed = re.search(r"^ *\t", text, re.MULTILINE) and re.search(r"^\t* ", text, re.MULTILINE)
    hint = "; some lines are indented with tabs and some with spaces" if mixed else ""
    text = text.replace("\u00a0", " ").expandtabs(8)
    try:
        return _assemble(yaml.parse(text, yaml.BaseLoader), place)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        raise InputError(f"{place(mark.line if mark else 0)}: is not valid YAML: {error.problem}{hint}") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position)
        raise InputError(f"{place(line)}: is not valid YAML: it holds a control character") from None


def _assemble(events: Any, place: Any) -> Any:
    import yaml

    stack, values = [_Open()], 0
    anchors: dict[str | None, tuple[Any, int]] = {}
    for event in events:
        where = place(event.start_mark.line)
        if isinstance(event, yaml.CollectionStartEvent):
            stack.append(_Open(isinstance(event, yaml.MappingStartEvent), event.anchor, values))
            values += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            done = stack.pop()
            stack[-1].items.append(_mapping(done.items, where) if done.mapping else done.items)
            anchors[done.anchor] = (stack[-1].items[-1], values - done.values_before)
        elif isinstance(event, yaml.ScalarEvent):
            stack[-1].items.append(Text.at(event.value, where, bool(event.style)))
            anchors[event.anchor] = (stack[-1].items[-1], 1)
            values += 1
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                raise InputError(f"{where}: the alias *{event.anchor} has no finished anchor before it")
            stack[-1].items.append(anchors[event.anchor][0])
            values += anchors[event.anchor][1]
        if values > VALUES:
            raise InputError(f"{where}: with its aliases expanded, the file has more than {VALUES:,} values")
        if len(stack) > DEPTH:
            raise InputError(f"{where}: is nested more than {DEPTH} deep")
    documents = [document for document in stack[0].items if document != ""]
    if len(documents) > 1:
        raise InputError(f"{where}: there is more than one YAML document; remove the '---' between them")
    return documents[0] if documents else None


def _mapping(items: list[Any], where: str) -> dict[str, Any]:
    own: dict[str, Any] = {}
    merged: dict[str, Any] = {}
    for key, value in zip(items[::2], items[1::2], strict=True):
        if not isinstance(key, Text):
            raise InputError(f"{where}: a key must be a name, not a list or a mapping")
        if key in own:
            raise InputError(f"{key.place}: the key {key} is repeated")
        parts = value if isinstance(value, list) else [value]
        if key == "<<" and all(isinstance(part, dict) for part in parts):
            merged = {name: each for part in reversed(parts) for name, each in part.items()}
        else:
            own[key] = value
    return merged | own
