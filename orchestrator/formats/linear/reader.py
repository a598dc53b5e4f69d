"""Read a .lp or .mps file. The variables that SCIP adds for indicators and a quadratic objective are taken out."""

from __future__ import annotations

import json
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from minuet.files import decode
from minuet.formats import ending_of
from minuet.graph.builder import ModelBuilder
from minuet.graph.logic import Logic
from minuet.graph.model import Model, ModelError
from minuet.graph.numerals import number

_OBJECTIVE_ROWS = {"quadobjvar": "quadobj", "qmatrixvar": "qmatrix"}  # by the variable that each defines
_SUSPECT = re.compile(r"(?<!\S)[-+]?(?:\d+,\d+(?:e[-+]?\d+)?|nan)(?!\S)", re.I)
_TABLES = ("COLUMNS", "RHS", "RANGES", "QUADOBJ", "QMATRIX", "QCMATRIX")
_COMMENTS = {".lp": r"\\.*", ".mps": r"(?m)^\*.*"}
_LAST_WORDS = {".lp": "End", ".mps": "ENDATA"}


def read(data: bytes, path: Path) -> Model:
    ending, text = ending_of(path), decode(data, path)
    try:
        return _build(_parse(_cleaned(text, ending), ending), path.name.partition(".")[0])
    except ModelError as error:
        raise ModelError(f"{path}: {error}") from None


def _cleaned(text: str, ending: str) -> str:
    text = re.sub(_COMMENTS[ending], "*" if ending == ".mps" else "", text.replace("\t", " ").replace("\u00a0", " "))
    if not re.search(rf"(?im)^ *{_LAST_WORDS[ending]} *$", text):
        raise ModelError(f"line {len(text.splitlines())}: the file ends without {_LAST_WORDS[ending]}")
    for line, word in _lp_numbers(text) if ending == ".lp" else _mps_numbers(text):
        try:  # SCIP takes whatever a word begins with for its value
            number(word)
            float(word)
        except ValueError as error:
            cause = error if isinstance(error, ModelError) else f"write the exponent of {word} with an E"
            raise ModelError(f"line {line}: {cause}") from None
    if ending == ".lp":
        return "^".join(part.strip(" ") for part in text.split("^"))  # SCIP reads x^2, but not x ^ 2
    return re.sub(r"(?m)^[a-zA-Z]+", lambda section: section[0].upper(), text)


def _lp_numbers(text: str) -> Iterator[tuple[int, str]]:
    """Those that are suspect, with their lines."""
    return ((text.count("\n", 0, word.start()) + 1, word[0]) for word in _SUSPECT.finditer(text))


def _mps_numbers(text: str) -> Iterator[tuple[int, str]]:
    section = ""
    for line, content in enumerate(text.split("\n"), 1):
        words = content.partition(" $")[0].split()
        if words and not content.startswith(" "):
            section = words[0].upper()
        elif words and "'MARKER'" not in words:
            if section in _TABLES or (section == "BOUNDS" and words[0].upper() in ("UP", "LO", "FX", "LI", "UI")):
                yield line, words[-1]
            if section in _TABLES and len(words) == 5:
                yield line, words[2]


def _parse(text: str, ending: str) -> dict[str, Any]:
    with tempfile.TemporaryDirectory(prefix="minuet-") as folder:
        file = Path(folder, "model" + ending)
        file.write_text(text + "\n", "utf-8")
        command = [sys.executable, "-P", "-m", "minuet.formats.linear.parser", str(file)]
        child = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace")
        output = child.stderr + child.stdout
        # An entry that SCIP skips, such as one for an unknown row, would silently change the model.
        complaint = re.search(r"(?im)(?:ERROR: (?!Error <)|^(?=.*(?:syntax error|ignored)))(.*)", output)
        if child.returncode or complaint:
            cause = re.sub(r"\[\w+\.c:\d+\] ERROR: ", "", complaint[1]).strip() if complaint else "SCIP cannot read it"
            raise ModelError(cause[:200])
        return json.loads(Path(f"{file}.json").read_text())


def _build(found: dict[str, Any], name: str) -> Model:
    builder = ModelBuilder(name)
    logic, row_names = Logic(builder), {row[0] for row in found["rows"]}
    added = {variable for variable, row in _OBJECTIVE_ROWS.items() if row in row_names} | set(found["indicators"])
    x, objective = {}, builder.constant(found["constant"])
    for name, lower, upper, integer, cost in found["variables"]:
        if name not in added:
            x[name] = builder.variable(
                name, found["semi"].get(name, lower), upper, integer=integer, semi=name in found["semi"]
            )
            objective.add(x[name], cost)
    for name, lower, upper, linear, quadratic in found["rows"]:
        body = builder.sum(x[j] * weight for j, weight in linear if j in x)
        body.add(builder.sum(x[a] * x[b] * weight for a, b, weight in quadratic))
        extra = next((j for j, _ in linear if j not in x), None)
        if extra is None:
            builder.constraint(body, lower, upper, name=name)
        elif extra in _OBJECTIVE_ROWS:
            objective.add(body)
        else:
            name, binary, on = found["indicators"][extra]
            logic.indicator(x[binary] if on else 1 - x[binary], body, lower, upper, name)
    for name, size, members in found["sets"]:
        builder.sos(size, [x[member] for member in members], name)
    builder.objective(objective, maximize=found["maximize"])
    return builder.build()
