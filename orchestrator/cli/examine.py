"""`minuet examine`."""

from __future__ import annotations

from typing import Any

import click

from minuet.cli.shell import answer, check_answer, json_option
from minuet.diagnosis.examination import examine
from minuet.graph.tolerances import FEASIBILITY
from minuet.solving.optimality import OPTIMALITY


@click.command("examine")
@click.argument("model")
@click.argument("solution")
@click.option("--tolerance", default=FEASIBILITY, show_default=True, help="For bounds, rows and integrality.")
@click.option("--dual-tolerance", default=OPTIMALITY, show_default=True, help="For stationarity and complementarity.")
@click.option("--scaled", is_flag=True, help="Measure a violation against the size of its row.")
@json_option
def command(model: str, solution: str, json: str | None, **options: Any) -> int:
    """Check SOLUTION, a .sol file or a JSON result, on MODEL. The exit code is 1 if it fails."""
    check_answer(json, model, solution)
    found = examine(model, solution, **options)
    answer(found, json)
    return 0 if found.passed else 1
