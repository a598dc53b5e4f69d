"""`minuet bench`."""

from __future__ import annotations

import click

from minuet.cli.shell import interruptible
from minuet.experiments.benchmark.experiment import bench


@click.command("bench")
@click.argument("experiment")
@click.option("--output", metavar="FOLDER", help="For the runs, tables and plots (default: beside EXPERIMENT).")
@click.option("--jobs", metavar="N", help="Runs at a time.")
@click.option("--cluster", metavar="ADDRESS", help="Run on the workers of this Dask scheduler.")
@click.option("--report", metavar="OUT.html", help="Write one page with the tables and plots.")
@click.option("-q", "--quiet", is_flag=True, help="Show no progress.")
def command(experiment: str, report: str | None, quiet: bool, **flags: str | None) -> int:
    """Run the instances, competitors and seeds in EXPERIMENT, a YAML file. Run it again to carry on after a stop."""
    stopped = interruptible()
    try:
        click.echo(bench(experiment, report=report, progress=not quiet, **{k: v for k, v in flags.items() if v}))
    except KeyboardInterrupt:
        click.echo("minuet: stopped; the same command carries on from here", err=True)
        return stopped()
    return 0
