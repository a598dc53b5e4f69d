"""XML as a tree of elements that know their line. Names are in lower case, and entities are refused."""

from __future__ import annotations

import re
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from xml.parsers import expat

from minuet.files import decode
from minuet.formats import limits
from minuet.graph.model import ModelError

_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']((?:iso|windows|cp|koi|shift|euc|gb|big)[\w.-]*)""", re.I)


class Element:
    __slots__ = ("attributes", "children", "line", "tag", "text")

    def __init__(self, tag: str, attributes: dict[str, str], line: int) -> None:
        self.tag, self.attributes, self.line = tag, attributes, line
        self.children: list[Element] = []
        self.text = ""

    def child(self, tag: str) -> Element | None:
        found = [child for child in self.children if child.tag == tag]
        if len(found) > 1:
            raise ModelError(f"<{tag}> is given twice")
        return found[0] if found else None


def parse(data: bytes, path: Path) -> Element:
    parser, stack = expat.ParserCreate(), [Element("", {}, 0)]

    def start(tag: str, attributes: dict[str, str]) -> None:
        lowered = {_folded(name): value.strip() for name, value in attributes.items()}
        if len(lowered) < len(attributes):
            raise ModelError(f"<{tag}> has an attribute twice")
        stack[-1].children.append(Element(_folded(tag), lowered, parser.CurrentLineNumber))
        stack.append(stack[-1].children[-1])
        if len(stack) > limits.DEPTH:
            raise ModelError(f"elements are nested deeper than the limit of {limits.DEPTH:,}")

    def characters(text: str) -> None:
        if not stack[-1].children:
            stack[-1].text += text

    def entity(name: str, *_: object) -> None:
        raise ModelError(f"the XML entity {name} is not supported, since entities can expand without end")

    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, lambda _: stack.pop()
    parser.CharacterDataHandler, parser.EntityDeclHandler = characters, entity
    text = _text(data, path)
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        cut = len(stack) > 1 and not text.rstrip().lower().endswith("osil>")
        cause = "the file ends too early" if cut else f"is not valid XML: {expat.ErrorString(error.code)}"
        raise ModelError(f"{path}: line {error.lineno}, column {error.offset + 1}: {cause}") from None
    except ModelError as error:
        raise ModelError(f"{path}: line {parser.CurrentLineNumber}: {error}") from None
    return stack[0].children[0]


@lru_cache(maxsize=256)
def _folded(name: str) -> str:
    """One string for all uses of a name, as a large file has millions."""
    return name.lower() if name.startswith("xmlns") else name.rpartition(":")[2].lower()


def _text(data: bytes, path: Path) -> str:
    """In the code page that the file declares, if it does. The declaration goes, as it need not be first for us."""
    if declared := _DECLARED.match(data):
        with suppress(LookupError, ValueError):
            data = data.decode(declared[1].decode()).encode()
    return re.sub(r"^(\s*)<\?xml[^>]*\?>", r"\1", decode(data, path), count=1, flags=re.I)
