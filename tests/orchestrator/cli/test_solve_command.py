import json
import os
import pty
import signal
import subprocess
import sys
from contextlib import suppress

import pytest
from small_models import clash, disc, parabola, saved

import minuet

# The command with one more strategy, which finds a point and then waits, or sits in a call that nothing can end.
WAITING = """
import sys, time, msgspec, numpy, minuet, minuet.cli
class Options(msgspec.Struct):
    stuck: bool = False
def run(context, options):
    context.ledger.submit(numpy.array([0.5, 1.0]))
    while not context.ledger.should_stop():
        time.sleep(600 if options.stuck else 0.01)
minuet.register("waiting", Options, run)
minuet.cli.main()
"""


def waiting(tmp_path, *flags):
    model = saved(disc(), tmp_path)
    flags = ("--strategy", "waiting", "--json", tmp_path / "r.json", "--set", "duals=no", *flags)
    return [sys.executable, "-c", WAITING, "solve", model, *flags]


def test_the_result_goes_to_standard_output_and_the_log_to_standard_error(cli, tmp_path):
    done = cli("solve", saved(parabola("débit"), tmp_path), "--json", "-", "--time-limit", "6e1", "--workers", 1)
    result = json.loads(done.stdout, parse_constant=pytest.fail)
    assert (done.returncode, result["status"], result["strategy"]) == (0, "optimal", "auto")
    assert result["variables"] == {"débit": pytest.approx(2.5), "n": 1}
    assert "2 variables" in done.stderr and "optimal" in done.stderr.splitlines()[-1]


def test_an_infeasible_model_exits_with_0_and_points_to_explain(cli, tmp_path):
    done = cli("solve", saved(clash(), tmp_path), "--strategy", "spatial", "-q")
    assert (done.returncode, done.stderr) == (0, "")
    assert "infeasible" in done.stdout and "minuet explain" in done.stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve missing.nl", "missing.nl: cannot be read"),
        ("solve disc.nl --time-limit soon", "--time-limit: time_limit should be a number"),
        ("solve disc.nl --set gap", "name=value"),
        ("solve disc.nl --json nowhere/r.json", "there is no folder"),
        ("solve disc.nl --json disc.nl", "also the model"),
        ("solve disc.nl --trace -", "needs a file's name"),
        ("solve disc.nl --set subsolvers.dump=disc.nl/calls", "subsolvers.dump: disc.nl/calls cannot be written"),
        ("disc.nl", "did you mean solve disc.nl"),
        ("slove disc.nl", "did you mean solve"),
    ],
)
def test_bad_input_gets_one_line_and_exit_code_2(cli, tmp_path, arguments, message):
    saved(disc(), tmp_path)
    done = cli(*arguments.split(), cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1) and message in done.stderr


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_run_with_its_result(tmp_path, number):
    with subprocess.Popen(waiting(tmp_path, "--time-limit", "60"), stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "objective 1.5" in line)
        process.send_signal(number)
        assert process.wait(30) == 128 + number
    result = minuet.Result.load(tmp_path / "r.json")
    assert (result.objective, result.termination) == (1.5, "interrupted")


def test_a_terminal_shows_progress_and_a_stuck_run_ends_at_its_limit(tmp_path):
    for seconds in ("3", "20"):  # on a busy machine the start alone may use up the first
        screen, terminal = pty.openpty()
        command = waiting(tmp_path, "--time-limit", seconds, "--set", "waiting.stuck=yes", "--set", "isolate=no")
        with subprocess.Popen(command, stderr=terminal, env=os.environ | {"TERM": "xterm"}) as process:
            os.close(terminal)
            shown = b""
            with suppress(OSError):
                while part := os.read(screen, 4096):
                    shown += part
            os.close(screen)
        if has_progress := b"incumbent 1.5   bound -" in shown:
            break
    assert process.returncode == 0 and has_progress
    assert minuet.Result.load(tmp_path / "r.json").termination == "time_limit"


def test_commands_import_only_what_they_need(cli, tmp_path):
    def imported(*arguments):
        done = cli(*arguments, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
        return done.stdout, {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}

    said, modules = imported("--version")
    assert said == f"minuet {minuet.__version__}\n" and not modules & {"numpy", "click"}
    _, modules = imported("solve", saved(parabola(), tmp_path), "--strategy", "spatial", "--workers", 1)
    assert "numpy" in modules and not modules & {"pyomo", "matplotlib", "joblib", "scipy", "yaml", "rich"}


def test_solvers_lists_engines_and_strategies(cli):
    said = cli("solvers").stdout
    assert all(word in said for word in ("highs", "ipopt", "spatial"))


def test_a_full_disk_is_no_fault_of_ours():
    with open("/dev/full", "w") as full:
        done = subprocess.run([sys.executable, "-m", "minuet", "solvers"], stdout=full, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr) == (2, b"minuet: the output: cannot be written: No space left on device\n")
