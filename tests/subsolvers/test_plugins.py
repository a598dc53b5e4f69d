"""The example plugin, and the adapter for AMPL executables."""

import json
import os
import shutil
import subprocess
import sys

import psutil
import pytest
from faults import circle, is_gone, parabola, wait_for

from minuet.graph.ampl.nl import nl_file
from minuet.subsolvers import contract
from minuet.subsolvers.protocols import Limits, Outcome
from minuet.subsolvers.toolbox import Toolbox

IPOPT_AS_AMPL_SOLVER = """
import sys
from pathlib import Path
from minuet.formats import read
from minuet.graph.ampl.sol import Sol, sol_text
from minuet.subsolvers.toolbox import Toolbox

assert sys.argv[2] == "-AMPL"
model = read(sys.argv[1] + ".nl")
found = Toolbox().nlp(model).solve(model.start_point(), model.lower, model.upper)
code = {"optimal": 0, "infeasible": 200}.get(found.outcome.value, 500)
answer = Sol("done", model.variable_count, model.row_count, found.x, found.duals, code)
Path(sys.argv[1] + ".sol").write_text(sol_text(answer))
print("a banner")
"""


def executable(path, source):
    path.write_text(f"#!{sys.executable}\n{source}")
    path.chmod(0o755)
    return f"ampl:{path}"


class TestAmpl(contract.NlpContract):
    counts = False

    @pytest.fixture(autouse=True)
    def solver(self, tmp_path):
        self.engine = executable(tmp_path / "local", IPOPT_AS_AMPL_SOLVER)


def test_an_ampl_solver_gets_its_options_and_is_killed_when_interrupted(tmp_path):
    report = tmp_path / "report"
    source = (
        f"import os, time\nprint(os.getpid(), os.environ['slow_options'], file=open({str(report)!r}, 'w'), flush=True)"
    )
    engine, model = executable(tmp_path / "slow", source + "\ntime.sleep(600)"), parabola()
    solver, seen = Toolbox().nlp(model, engine, {"outlev": 2, "name": "a b"}), []

    def has_started():
        if report.exists() and report.read_text().endswith("\n"):
            seen.append(psutil.Process(int(report.read_text().split()[0])))
        return bool(seen)

    found = solver.solve(model.start_point(), model.lower, model.upper, Limits(interrupted=has_started))
    assert found.outcome == Outcome.LIMIT and report.read_text().endswith(' outlev=2 name="a b"\n')
    wait_for(lambda: is_gone(seen[0]))


def test_an_ampl_solver_that_writes_nothing_costs_only_its_call(tmp_path):
    model, warnings = parabola(), []
    solver = Toolbox(warn=warnings.append).nlp(model, executable(tmp_path / "broken", "raise SystemExit(3)"))
    assert solver.solve(model.start_point(), model.lower, model.upper).x == pytest.approx([2])
    assert "code 3" in warnings[0]


def test_the_example_plugin_installs_passes_the_contract_and_solves(root, tmp_path, cli):
    source, site, model = tmp_path / "source", tmp_path / "site", tmp_path / "circle.nl"
    shutil.copytree(root / "examples" / "plugin", source)
    install = ["pip", "install", "-q", "--no-deps", "--no-index", "--no-build-isolation", "--target", site, source]
    environment = os.environ | {"PYTHONPATH": str(site)}
    for command in (install, ["pytest", "-q", source / "test_linprog.py"]):
        done = subprocess.run([sys.executable, "-m", *command], env=environment, cwd=tmp_path, capture_output=True)
        assert done.returncode == 0, done.stdout + done.stderr
    model.write_text(nl_file(circle()).text)
    arguments = "--strategy", "sampling", "--set", "sampling.samples=40", "--set", "subsolvers.lp=linprog"
    result = json.loads(cli("solve", model, *arguments, "--json", "-", env=environment).stdout)
    assert (result["status"], result["objective"]) == ("feasible", pytest.approx(-7))
