"""`minuet solvers`."""

from __future__ import annotations

import click

from minuet.strategies.registry import strategies
from minuet.subsolvers.options import SubsolverOptions
from minuet.subsolvers.registry import KINDS, describe


@click.command("solvers")
def command() -> None:
    """List the subsolvers found, their versions, and how to get the others."""
    table = [("engine", "solves", "state", "what it is"), *describe()]
    widths = [max(len(row[column]) for row in table) for column in range(3)]
    for row in table:
        click.echo("  ".join([*map(str.ljust, row, widths), row[3]]))
    defaults = ", ".join(f"subsolvers.{kind}={getattr(SubsolverOptions(), kind)}" for kind in KINDS)
    click.echo(f"\ndefaults, which --set changes: {defaults}\nstrategies: {', '.join(strategies())}")
