"""`minuet analyze`."""

from __future__ import annotations

import click

from minuet.analysis.analyze import analyze_with
from minuet.cli.shell import answer, check_answer, json_option
from minuet.config import assignments, load


@click.command("analyze")
@click.argument("model")
@click.option("-c", "--config", metavar="PRESET|FILE.yaml", help="The options that the solve would have.")
@click.option("--set", "settings", multiple=True, metavar="NAME=VALUE", help="Any option, as in workers=4.")
@click.option("--plot", metavar="OUT.png", help="Draw the sparsity graph, as .png, .svg or .pdf.")
@json_option
def command(model: str, config: str | None, settings: tuple[str, ...], plot: str | None, json: str | None) -> None:
    """Say what MODEL is, and what Minuet would do with it."""
    check_answer(json, model, config, plot)
    answer(analyze_with(model, load(config, *assignments(settings, "--set")), plot), json)
