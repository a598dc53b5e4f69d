"""A sweep's file, and the scenarios that it asks for."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from msgspec import Struct, field

from minuet.config.typed import AsGiven, Count, fit, spelling
from minuet.experiments.tables import read_table
from minuet.files import InputError

MOST = 100_000
LABELS = ("scenario", "name")  # a column with such a heading names the scenarios


class Steps(Struct, frozen=True, forbid_unknown_fields=True):
    first: float = field(name="from")
    last: float = field(name="to")
    points: Count


class Settings(Struct, frozen=True, forbid_unknown_fields=True):
    model: AsGiven
    scenarios: str | list[dict[str, AsGiven]] | None = None
    grid: dict[str, list[float] | Steps] = {}
    decimal: Literal["point", "comma"] | None = None
    config: AsGiven = None
    outputs: list[str] | None = None
    warm_start: bool = True
    jobs: Count | None = None
    output: str | None = None


@dataclass(frozen=True)
class Scenario:
    name: str
    values: dict[str, float]  # by column; one that is absent keeps the model's value
    error: str = ""  # why it cannot be run


def scenarios(
    settings: Settings, folder: Path, place: str, is_column: Callable[[str], bool]
) -> tuple[list[str], list[Scenario]]:
    """The columns, and each listed scenario at each point of the grid."""
    if isinstance(settings.scenarios, str):
        columns, listed = _from_csv(folder / settings.scenarios, settings.decimal, is_column)
    else:
        rows = settings.scenarios or []
        columns = list(dict.fromkeys(key for row in rows for key in row if not _is_label(key, is_column)))
        listed = [_scenario(row, columns, lambda cell: fit(cell, float, place, "a value")) for row in rows]
    axes = {column: _axis(values) for column, values in settings.grid.items()}
    for column in {*axes} & {*columns}:
        raise InputError(f"{place}: {column} is both in the grid and in the scenarios")
    count = (len(listed) if settings.scenarios or not axes else 1) * math.prod(map(len, axes.values()))
    if not 0 < count <= MOST:
        raise InputError(f"{place}: `scenarios` and `grid` give {count:,} scenarios, and a sweep has 1 to {MOST:,}")
    points = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    found: list[Scenario] = []
    for each in listed or [Scenario("", {})]:
        for k, point in enumerate(points, 1):
            name = each.name + f"/{k}" * (len(points) > 1) if each.name else str(len(found) + 1)
            found.append(Scenario(name, each.values | point, each.error))
    return [*columns, *axes], found


def _axis(values: list[float] | Steps) -> list[float]:
    if isinstance(values, list):
        return values
    step = (values.last - values.first) / max(values.points - 1, 1)
    return [float(f"{values.first + k * step:.14g}") for k in range(values.points)]


def _is_label(heading: str, is_column: Callable[[str], bool]) -> bool:
    return spelling(heading) in LABELS and not is_column(heading)


def _are_remarks(cells: list[Any]) -> bool:
    """A column of numbers under an unknown heading is a mistake, and one of words is not."""
    return not any(re.fullmatch(r"[-+]?[\d.,' ]*\d(e[-+]?\d+)? ?%?", cell, re.IGNORECASE) for cell in cells)


def _from_csv(path: Path, decimal: str | None, is_column: Callable[[str], bool]) -> tuple[list[str], list[Scenario]]:
    mark = {"point": ".", "comma": ",", None: None}[decimal]
    table = read_table(path, lambda name: spelling(name) in LABELS or is_column(name), mark)
    for k, heading in enumerate(table.header):
        if heading in table.header[:k]:
            raise InputError(f"{heading.place}: the column {heading} is repeated")
    columns: list[str] = [
        heading
        for k, heading in enumerate(table.header)
        if is_column(heading) or not (_is_label(heading, is_column) or _are_remarks([row[k] for row in table.rows]))
    ]
    found = []
    for row in table.rows:
        scenario = _scenario(dict(zip(table.header, row, strict=False)), columns, table.number)
        if len(row) > len(table.header):
            cause = "has more cells than the header; a decimal comma needs quotes, or semicolons between cells"
            scenario = Scenario(scenario.name, {}, f"{row[0].place}: {cause}")
        found.append(scenario)
    return columns, found


def _scenario(row: Mapping[Any, Any], columns: list[str], number: Callable[[Any], float]) -> Scenario:
    name = next(
        (str(cell) for heading, cell in row.items() if heading not in columns and spelling(heading) in LABELS), ""
    )
    try:
        return Scenario(name, {str(c): number(row[c]) for c in columns if row.get(c) not in (None, "")})
    except InputError as error:
        return Scenario(name, {}, str(error))
