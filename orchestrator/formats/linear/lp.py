"""The text of a .lp file, put so that SCIP's reader takes it as it was meant."""

from __future__ import annotations

import re
from itertools import count

from minuet.graph.model import ModelError
from minuet.graph.numerals import number

_HIDDEN = 0xF0000  # ASCII that SCIP would split a name at is moved to this private plane of Unicode
_SERIAL = chr(_HIDDEN)
_SUBSCRIPT = re.compile(r"(?<=[\w\]])\[[^\s\[\]^*]*\]")  # as in Gurobi's x[1,2]
_ROWS = r"(?:subject +to|such +that|s\.?t\.?)(?![\w.])"
_OPENING = re.compile(rf"\s*(?:(max|min)(?:imi[sz]e|imum)?(?![\w.])(?: *:)?|{_ROWS}|bounds?\b)", re.I)
_KEYWORD = r"(m(?:ax|in)(?:imize|imum)?|st|bounds?|gen(?:erals?)?|int(?:egers?)?|bin(?:ary|aries)?|semis?|sos|end)"
_KEYWORD_AS_TERM = re.compile(rf"[-+:] *(?:[\d.]+(?:e[-+]?\d+)? *)?{_KEYWORD}(?![^\s+-])", re.I)
_KEYWORD_IN_BOUND = re.compile(rf"^ *{_KEYWORD} *(?:[<>=]|free\b)", re.I | re.M)
_SUSPECT = re.compile(r"(?<![^\s+\-<>=:\[])(?:\d+,\d+(?:e[-+]?\d+)?|nan(?!\S))", re.I)
_INDICATOR = re.compile(r"(?<!\S)(?:([^\s:]+)\s*:\s*)?([^\s:=]+\s*=\s*[01][.0]*\s*->)")
_UNSUPPORTED = re.compile(r"(?im)^ *(general constraints?|gencons|pwl(?:obj)?|m[a-z]+ multi-objectives) *$")
_SEMI = re.compile(r"(?ims)^ *semi(?:s|-continuous)?\s(.*?)^ *(?:bounds?|gen(?:erals?)?|bin(?:ary|aries)?|sos|end)\b")


def prepare(text: str) -> tuple[str, set[str]]:
    """The text, and the variables that it declares semicontinuous."""
    text = re.sub(r"\\.*", "", text).replace("\N{MINUS SIGN}", "-")
    if not re.search(r"(?im)^ *end *$", text):
        raise ModelError(f"line {len(text.splitlines())}: the file ends without End")
    text = re.sub(r"(?im)^( *(?:subject +to|bounds)) *: *$", r"\1", text)  # or it would be the name of a row
    if section := _UNSUPPORTED.search(text):
        raise ModelError(f"line {_line(text, section.start())}: the section {section[1]} is not supported")
    text = _SUBSCRIPT.sub(lambda subscript: _hide(subscript[0]), _with_plain_sense(text))
    _check_numbers(text)
    _check_keywords(text)
    if "->" in text:  # SCIP's indicators are told apart only by their names
        serials = count()
        text = _INDICATOR.sub(lambda row: f"{row[1] or ''}{_SERIAL}{next(serials)}{_SERIAL}: {row[2]}", text)
    semi = {name for section in _SEMI.findall(text) for name in section.split()}
    return "^".join(part.strip(" ") for part in text.split("^")), semi  # SCIP reads x^2, but not x ^ 2


def original(text: str) -> str:
    """A name or a message from SCIP, with the names spelt as in the file."""
    if text.isascii():
        return text
    text = re.sub(f"{_SERIAL}\\d+{_SERIAL}", "", text)
    return "".join(chr(ord(c) - _HIDDEN) if 0 < ord(c) - _HIDDEN < 128 else c for c in text)


def _hide(subscript: str) -> str:
    return "".join(chr(_HIDDEN + ord(c)) if c in "[]+-<>=:" else c for c in subscript)


def _with_plain_sense(text: str) -> str:
    """SCIP passes over all that comes before a section it knows, and would drop the objective after `Maximise`."""
    if not (opening := _OPENING.match(text)):
        place, word = _line(text, len(text) - len(text.lstrip())), text.split(maxsplit=1)[0][:40]
        raise ModelError(f"line {place}: a .lp file begins with Minimize or Maximize, not {word!r}")
    return f"{text[: opening.end(1)]} {text[opening.end() :]}" if opening[1] else text


def _check_numbers(text: str) -> None:
    """SCIP would take 1,5x for 1 times a variable ",5x"."""
    for word in _SUSPECT.finditer(text):
        try:
            number(word[0])
        except ModelError as error:
            raise ModelError(f"line {_line(text, word.start())}: {error}") from None


def _check_keywords(text: str) -> None:
    """In the objective and the bounds, SCIP would take a variable `gen` for the start of a section."""
    objective = re.split(rf"(?im)^ *{_ROWS}", text, maxsplit=1)[0]
    if word := _KEYWORD_AS_TERM.search(objective) or _KEYWORD_IN_BOUND.search(text):
        raise ModelError(
            f"line {_line(text, word.start())}: {word[1]} is a keyword, so the variable needs another name"
        )


def _line(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1
