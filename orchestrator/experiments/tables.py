"""Read CSV as spreadsheets save it, and write tables in which a user's text stays text."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from minuet.config.documents import Text
from minuet.config.typed import to_number
from minuet.files import InputError, PathLike, read_text
from minuet.wording import printable

FILE_BYTES = 100_000_000
DELIMITERS = ",;\t|"
SNIFFED_LINES = 50
THOUSANDS = r"[-+]?[1-9]\d{0,2}(%s\d{3})+"

Rows = Sequence[Sequence[Any]]  # the first is the header


@dataclass(frozen=True)
class Table:
    header: list[Text]
    rows: list[list[Text]]  # as long as the header, unless a line has too many cells
    decimal: str | None  # the decimal mark, if the file shows it

    def number(self, cell: Text) -> float:
        """Thousands may be grouped by spaces, apostrophes or the mark that is not the decimal one."""
        text = re.sub(r"(?<=\d)[ '\u2019\u202f](?=\d{3})", "", cell.removeprefix("'"))
        factor = 0.01 if text.endswith("%") else 1.0
        text = text.removesuffix("%").strip()
        if self.decimal is None and re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", text):
            raise InputError(f"{cell.place}: {cell} may be a fraction or thousands; set `decimal: point` or `comma`")
        mark, other = ",." if self.decimal == "," else ".,"
        whole, point, fraction = text.partition(mark)
        if re.fullmatch(THOUSANDS % re.escape(other), whole):
            whole = whole.replace(other, "")
        value = None if other in whole + fraction else to_number(whole + "." * bool(point) + fraction)
        if value is None:
            raise InputError(f"{cell.place}: {cell[:40]!r} is not a number with the decimal mark {mark!r}")
        return factor * value


def read_table(path: PathLike, is_column: Callable[[str], bool], decimal: str | None = None) -> Table:
    """The header is the first line that names a column. Titles above it and empty rows and columns are passed over."""
    text = read_text(path, FILE_BYTES).replace("\u00a0", " ")
    declared = re.match(r'"?sep=(.)', text, re.IGNORECASE)
    head = "\n".join(text.split("\n", SNIFFED_LINES)[:SNIFFED_LINES])

    def fit(delimiter: str) -> tuple[int, int]:
        lines = _lines(head, delimiter, path, strict=False)
        named = max((sum(map(is_column, line)) for line in lines), default=0)
        return named, 0 if named else max(map(len, lines), default=0)

    delimiter = declared[1] if declared else max(DELIMITERS, key=fit)
    lines = [line for line in _lines(text, delimiter, path)[bool(declared) :] if any(line) and line[0][:2] != "# "]
    if not lines:
        raise InputError(f"{path}: is empty")
    first = max(range(min(len(lines), SNIFFED_LINES)), key=lambda i: sum(map(is_column, lines[i])))
    header, body = lines[first], [line for line in lines[first + 1 :] if line != lines[first]]
    used = [k for k, name in enumerate(header) if name]
    rows = [
        [line[k] if k < len(line) else Text.at("", line[0].place) for k in used]
        + [cell for k, cell in enumerate(line) if cell and k not in used and (k or header[0])]
        for line in body
    ]
    return Table([header[k] for k in used], rows, decimal or _decimal_mark(rows, delimiter))


def _lines(text: str, delimiter: str, path: PathLike, strict: bool = True) -> list[list[Text]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        lines = [[Text.at(cell.strip(), f"{path}: line {reader.line_num}") for cell in line] for line in reader]
    except csv.Error as error:
        if strict:
            raise InputError(f"{path}: line {reader.line_num}: is not valid CSV: {error}") from None
        return []
    return [_rejoined(line, delimiter) for line in lines]


def _rejoined(line: list[Text], delimiter: str) -> list[Text]:
    """A name such as flow[a,b] is one cell, even where nobody put it in quotes."""
    cells: list[Text] = []
    closes = any("]" in cell for cell in line)
    for cell in line:
        if closes and cells and cells[-1].count("[") > cells[-1].count("]"):
            cell = Text.at(cells.pop() + delimiter + cell, cell.place)
        cells.append(cell)
    return cells


def _decimal_mark(rows: list[list[Text]], delimiter: str) -> str | None:
    """The mark of the first number that can be read in one way only."""
    for cell in (cell for row in rows for cell in row):
        found = re.fullmatch(r"[-+]?[\d.,' ]*([.,])\d+(e[-+]?\d+)? ?%?", cell, re.IGNORECASE)
        if found and not re.fullmatch(THOUSANDS % re.escape(found[1]), cell):
            return found[1]
    has_commas = any(re.fullmatch(THOUSANDS % ",", cell) for row in rows for cell in row)
    return None if delimiter == ";" or has_commas else "."


def csv_text(rows: Rows) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    out = io.StringIO()
    for row in rows:
        cells = ("'" + cell if isinstance(cell, str) and re.match(r"\s*[=+\-@]", cell) else cell for cell in row)
        csv.writer(out, lineterminator="\n").writerow(cells)
    return out.getvalue()


def plain_text(rows: Rows, left: int = 1) -> str:
    """Aligned for a terminal. The first `left` columns are flush left."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ([c.ljust(widths[k]) if k < left else c.rjust(widths[k]) for k, c in enumerate(row)] for row in cells)
    return "\n".join("  ".join(line).rstrip() for line in lines)


def markdown(rows: Rows, left: int = 1) -> str:
    cells = [[re.sub(r"([\\`*_\[\]<>|&$~!])", r"\\\1", printable(cell)) for cell in row] for row in rows]
    rule = ["---"] * left + ["---:"] * (len(rows[0]) - left)
    return "".join(f"| {' | '.join(row)} |\n" for row in [cells[0], rule, *cells[1:]])


_LATEX = str.maketrans(
    {c: "\\" + c for c in "#$%&_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "[": "{[}", "*": "{*}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
)


def latex(rows: Rows, left: int = 1) -> str:
    header, *body = (" & ".join(printable(cell).translate(_LATEX) for cell in row) + r" \\" for row in rows)
    columns = "l" * left + "r" * (len(rows[0]) - left)
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\hline", header, r"\hline", *body, r"\hline", r"\end{tabular}"]
    return "\n".join(lines) + "\n"
