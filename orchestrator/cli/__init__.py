"""The `minuet` command. Each subcommand is a module here with a click `command`, imported only when it runs."""

import os
import sys
import time

from minuet import __version__

STARTED = time.monotonic()

# The name of each module, and its line in `minuet --help`.
COMMANDS = {
    "solve": "Solve a model.",
    "analyze": "Say what a model is, and what Minuet would do with it.",
    "examine": "Check any solver's solution of a model.",
    "convert": "Write a model as .nl, OSiL or an algebraic listing.",
    "explain": "Find out why a model is infeasible.",
    "bench": "Compare configs and other solvers on a set of models.",
    "sweep": "Solve one model over a table of scenarios.",
    "solvers": "List the subsolvers found, and how to get the others.",
}


def main() -> None:
    arguments = sys.argv[1:]
    if arguments in (["--version"], ["-v"]):
        print(f"minuet {__version__}")
        return
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")  # cores are spent through --workers
    from minuet.cli.shell import leave, run

    leave(run(arguments))
