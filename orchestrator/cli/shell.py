"""What all commands share: dispatch, messages for bad input and faults, exit codes, and a fast exit."""

from __future__ import annotations

import atexit
import errno
import gc
import io
import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import NoReturn

import click

from minuet import __version__
from minuet.cli import COMMANDS
from minuet.files import InputError, check_output, check_writable, write_atomically
from minuet.wording import printable, suggestion

FAULT, BAD_INPUT, INTERRUPTED = 1, 2, 130


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in COMMANDS:
            hint = f"; did you mean solve {cmd_name}?" if os.path.isfile(cmd_name) else suggestion(cmd_name, COMMANDS)
            raise InputError(f"unknown command {cmd_name}{hint}")
        return import_module(f"minuet.cli.{cmd_name}").command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, message="minuet %(version)s")
def minuet() -> None:
    """Minuet solves mixed-integer nonlinear programs."""


def run(arguments: list[str]) -> int:
    """A command returns its exit code, or nothing for 0."""
    gc.set_threshold(50_000, 20, 20)  # imports and readers make many objects and little garbage
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    if "-AMPL" in arguments:
        return exit_code(lambda: import_module("minuet.cli.ampl").run(arguments))
    return exit_code(lambda: minuet.main(arguments, "minuet", standalone_mode=False))


def exit_code(action: Callable[[], int | None]) -> int:
    try:
        return action() or 0
    except InputError as error:
        print(f"minuet: {printable(error)}", file=sys.stderr)
        return BAD_INPUT
    except click.ClickException as error:
        error.show()
        return BAD_INPUT
    except (click.Abort, KeyboardInterrupt):
        return INTERRUPTED
    except Exception as error:
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            print(f"minuet: {error.filename or 'the output'}: cannot be written: {error.strerror}", file=sys.stderr)
            return BAD_INPUT
        import traceback

        traceback.print_exc()
        print("minuet: this is a fault of ours; please report it with the model and the command", file=sys.stderr)
        return FAULT


def interruptible() -> Callable[[], int]:
    """Let SIGTERM do what Ctrl-C does. The function gives the exit code for whichever came."""
    code = INTERRUPTED

    def interrupt(number: int, frame: object) -> None:
        nonlocal code
        code = 128 + number
        raise KeyboardInterrupt

    signal.signal(signal.SIGTERM, interrupt)
    return lambda: code


def _writable(context: click.Context, parameter: click.Parameter, path: str | None) -> str | None:
    if path not in (None, "-"):
        check_writable(str(path))
    return path


json_option = click.option("--json", metavar="OUT|-", callback=_writable, help="Write the answer as JSON.")


def check_answer(json: str | None, *others: object) -> None:
    """Before the work starts, refuse a --json file that `answer` could not write, or that is one of `others`."""
    if json and json != "-":
        check_output(json, *others)


def answer(found: object, json: str | None) -> None:
    """Show a struct as text, and as JSON where `--json` says."""
    from minuet.result import as_json

    if json not in (None, "-"):
        write_atomically(str(json), as_json(found))
    click.echo(as_json(found).encode() if json == "-" else f"{found}\n", nl=False)


def leave(code: int) -> NoReturn:
    """Exit without taking the interpreter apart, which lasts as long as a small solve."""
    atexit._run_exitfuncs()
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError, AttributeError):
            stream.flush()
    os._exit(code)
