import csv
import json
import math
import subprocess
import sys

import pytest
from small_models import clash, disc, parabola, saved

import minuet
from minuet.experiments.benchmark import process
from minuet.experiments.benchmark.measures import primal_integral, standings
from minuet.experiments.benchmark.plan import Instance
from minuet.experiments.benchmark.runner import Record
from minuet.experiments.benchmark.verdicts import judge_all

# An AMPL solver for the disc that calls the point (x, x) optimal, or misbehaves as its argument says.
FAKE = f"""#!{sys.executable}
import sys, time
x = sys.argv[3]
if x in ("hang", "hog"):
    held = b"x" * (400_000_000 if x == "hog" else 1)
    time.sleep(600)
open("model.sol", "w").write(f"done\\n\\nOptions\\n3\\n1\\n1\\n0\\n1\\n0\\n2\\n2\\n{{float(x)}}\\n{{x}}\\nobjno 0 0\\n")
"""


@pytest.fixture
def fake(tmp_path):
    (path := tmp_path / "fake").write_text(FAKE)
    path.chmod(0o755)
    return lambda argument, **more: {"executable": str(path), "arguments": [argument], **more}


def test_every_claim_is_checked_and_contradictions_are_flagged(tmp_path, fake):
    competitors = {"ours": {"strategy": "spatial"}, "right": fake("1"), "short": fake("0.5"), "outside": fake("2")}
    competitors |= {"local": fake("0.5", proves=False), "crash": fake("oops"), "seeded": fake("{seed}")}
    settings = {"instances": saved(disc(), tmp_path), "competitors": competitors, "seeds": [1], "jobs": 2}
    found = minuet.bench(settings, output=tmp_path / "out")
    assert [row["verdict"] for row in found.rows] == ["solved", "solved", "wrong", "wrong", "open", "failed", "solved"]
    assert "calls 1 optimal" in found.rows[2]["flag"] and "disc: 8" in found.rows[3]["flag"]
    written = {path.name for path in found.folder.iterdir()}
    assert {"summary.md", "summary.tex", "performance_profile.png", "solved_against_time.pdf"} <= written
    assert (found.folder / "right.1.trc").read_text().splitlines()[-1].startswith("disc,NLP,right,1,1,2,0,1,1,2.0,2.0,")
    sitting = json.loads((found.folder / "experiment.json").read_text())["sittings"][0]
    assert sitting["versions"]["minuet"] == minuet.__version__ and sitting["hardware"]["cores"]
    with pytest.raises(minuet.InputError, match="another time_limit"):
        minuet.bench(settings, output=tmp_path / "out", time_limit=5)


@pytest.mark.parametrize(("habit", "seconds", "flag"), [("hang", 0.3, "time limit"), ("hog", 60, "memory limit")])
def test_limits_end_a_run(tmp_path, fake, monkeypatch, habit, seconds, flag):
    monkeypatch.setattr(process, "GRACE", 0.0)
    settings = {"instances": saved(disc(), tmp_path), "competitors": {"bad": fake(habit)}, "memory_limit": 200}
    (row,) = minuet.bench(settings, time_limit=seconds, output=tmp_path / "out").rows
    assert row["verdict"] == "failed" and flag in row["flag"]


def test_a_killed_experiment_resumes_with_every_run_exactly_once(cli, tmp_path):
    for model in (clash(), disc(), parabola()):
        saved(model, tmp_path)
    (tmp_path / "reference.csv").write_text("File,optimum\nclash.nl,infeasible\ndisc,2\nparabola,0.3\n")
    (plan := tmp_path / "plan.yaml").write_text("instances: .\ncompetitors:\n  a: {strategy: spatial}\nseeds: [0, 1]")
    with subprocess.Popen([sys.executable, "-m", "minuet", "bench", plan], stderr=subprocess.PIPE, text=True) as first:
        next(line for line in first.stderr if line.startswith("[2/6]"))
        first.kill()
    before = {path: path.stat().st_mtime_ns for path in (tmp_path / "plan-results/runs").glob("[!.]*.json")}
    done = cli("bench", plan, "--jobs", 2)
    assert done.stderr.count("/6]") == 6 - len(before) and all(p.stat().st_mtime_ns == t for p, t in before.items())
    rows = csv.DictReader((tmp_path / "plan-results/runs.csv").read_text().splitlines())
    expected = {"clash": "solved", "disc": "solved", "parabola": "wrong"}
    assert [(r["instance"], r["seed"], r["verdict"]) for r in rows] == [
        (n, s, v) for n, v in expected.items() for s in "01"
    ]


def test_runs_go_to_a_dask_cluster(distributed, tmp_path):
    settings = {"instances": saved(disc(), tmp_path), "competitors": {"a": {"strategy": "spatial"}}, "seeds": [0, 1]}
    options = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(processes=False, protocol="tcp", **options) as cluster:
        found = minuet.bench(settings, cluster=cluster.scheduler_address, output=tmp_path / "out")
        assert cluster.workers[0].state.executed_count >= 2
    assert [row["verdict"] for row in found.rows] == ["solved", "solved"]


def judged(*runs, reference=None):
    records = [Record(**{"instance": "i", "competitor": str(k), "seed": 0} | run) for k, run in enumerate(runs)]
    return judge_all(records, {name: Instance(name, None, "", "", reference) for name in "ij"})


@pytest.mark.parametrize(
    ("run", "reference", "verdict"),
    [
        ({"status": "optimal", "objective": 10.001}, 10.0, "solved"),
        ({"status": "optimal", "objective": 10.01}, 10.0, "wrong"),
        ({"status": "feasible", "objective": 9.0}, 10.0, "wrong"),
        ({"status": "feasible", "objective": 9.0, "maximize": True}, 10.0, "open"),
        ({"status": "feasible", "objective": 11.0, "reported": 10.0}, 10.0, "wrong"),
        ({"status": "unknown", "bound": 10.1}, 10.0, "wrong"),
        ({"status": "infeasible"}, 10.0, "wrong"),
        ({"status": "optimal"}, None, "wrong"),
        ({"status": "optimal", "objective": 1.0}, "unbounded", "wrong"),
        ({"status": "unknown"}, "infeasible", "open"),
    ],
)
def test_verdicts(run, reference, verdict):
    assert judged(run, reference=reference)[0].verdict == verdict


def test_measures_on_paper():
    runs = judged(
        {"competitor": "a", "status": "optimal", "objective": 5.0, "seconds": 3, "incumbents": [(1, 10), (3, 5)]},
        {"competitor": "b", "status": "unknown"},
        {"competitor": "a", "status": "unknown", "instance": "j"},
        {"competitor": "b", "status": "infeasible", "instance": "j", "seconds": 1},
    )
    assert [primal_integral(run, 8) for run in runs] == [2, 8, None, None]
    table = {each.competitor: (each.solved, each.mean_seconds) for each in standings(runs, 8)}
    assert table["a"] == (1, pytest.approx(5)) and table["virtual best"] == (2, pytest.approx(math.sqrt(8) - 1))
