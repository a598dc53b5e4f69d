"""`minuet explain`."""

from __future__ import annotations

import click

from minuet.cli.shell import INTERRUPTED, answer, check_answer, json_option
from minuet.config import assignments, load
from minuet.diagnosis.explanation import SECONDS, explain


@click.command("explain")
@click.argument("model")
@click.option("-c", "--config", metavar="PRESET|FILE.yaml", help="Options for the solves that this makes.")
@click.option("--set", "settings", multiple=True, metavar="NAME=VALUE", help="Any option of those solves.")
@click.option("--time-limit", default=SECONDS, show_default=True, metavar="SECONDS", help="For the whole call.")
@json_option
def command(model: str, config: str | None, settings: tuple[str, ...], time_limit: float, json: str | None) -> int:
    """Find a minimal set of rows and bounds of MODEL that conflict, and the smallest relaxation that is feasible."""
    check_answer(json, model, config)
    found = explain(model, load(config, *assignments(settings, "--set")), time_limit=time_limit)
    answer(found, json)
    return INTERRUPTED if found.interrupted else 0
