import math
import re

import pytest

from minuet import InputError
from minuet.config import assignments, load, presets, reference

CLEAN = """\
# café
strategy: spatial
gap: 0.001
time_limit: 60
first_feasible: true
priorities:
  débit: 2
spatial:
  selection: best-bound
  cuts:
    tangents: false
"""


def from_text(tmp_path, text):
    (path := tmp_path / "my config.yaml").write_bytes(text if isinstance(text, bytes) else text.encode())
    return load(path)


@pytest.mark.parametrize(
    "text",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        CLEAN.replace("\n", " \t\r\n"),
        CLEAN.replace("  ", "\t").replace(": ", ":\t"),
        CLEAN.replace("0.001", "1e-3").replace("60", "'6E1'").replace("true", "Yes").replace("false", "OFF"),
        CLEAN.upper().replace("DÉBIT", "débit").replace("TIME_LIMIT", "Time-Limit"),
        "version: 1\n" + CLEAN.replace("  cuts:\n    tangents", "  cuts.tangents"),
        CLEAN.encode() + b"# 20 \xb0C\n",
    ],
    ids=range(10),
)
def test_a_config_means_the_same_however_it_was_saved(tmp_path, text):
    config = from_text(tmp_path, text)
    assert config.given == from_text(tmp_path, CLEAN).given
    assert (config.general.gap, config.general.priorities) == (0.001, {"débit": 2.0})
    assert config.options_for("spatial").cuts.tangents is False


BOMB = "a0: &a0 [x, x, x, x]\n" + "".join(f"a{k + 1}: &a{k + 1} [*a{k}, *a{k}, *a{k}, *a{k}]\n" for k in range(40))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("gap: 0\ntime_limt: 3", "line 2: unknown option time_limt; did you mean time_limit?"),
        ("spatial:\n  plungin: no", "line 2: unknown option spatial.plungin; did you mean plunging?"),
        ("plunging: no", "spatial.plunging"),
        ("strategy: spacial", "line 1: unknown strategy spacial; did you mean spatial?"),
        ("gap: 0\ngap: 1", "line 2: the key gap is repeated"),
        ("gap: 0\nGAP: 1", "line 2: the key gap is repeated"),
        ("gap: 0,01", "a comma is ambiguous"),
        ("gap: -1", "line 1: gap should be >= 0"),
        ("gap: .nan", "gap should be a number"),
        ("workers: 1.5", "workers should be a whole number"),
        ("spatial: 3", "spatial should hold names with values"),
        ("spatial: {milp: maybe}", "choose from auto, always, never"),
        ("gap: [", "is not valid YAML"),
        ("oa:\n\tstop: never\n  max_cycles: 3", "tabs and some with spaces"),
        ("", "is empty"),
        ("- gap", "name: value"),
        ("gap: 0\n---\ngap: 1", "more than one YAML document"),
        ("version: 2", "upgrade"),
        ("extends: my config.yaml", "in a circle"),
        ("gap: &a [*a]", "no finished anchor"),
        ("gap: !!python/object/apply:os.getcwd []", "gap should be a number"),
        pytest.param(BOMB, "aliases expanded", id="aliases"),
        pytest.param("gap: " + "[" * 5000, "nested more than", id="nesting"),
    ],
)
def test_a_bad_config_is_refused_with_the_place_and_the_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=re.escape(message)) as refusal:
        from_text(tmp_path, text)
    assert "my config.yaml" in str(refusal.value)


def test_later_layers_override_single_options(tmp_path):
    (tmp_path / "base.yaml").write_text("seed: 4\ngap: 0.5\nspatial: {reliability: 7, plunging: no}")
    (tmp_path / "top.yaml").write_text("extends: base.yaml\ngap: 0.25")
    config = load(tmp_path / "top.yaml", *assignments(["spatial.reliability=9", "convex_rows=[a, b]"], "--set"))
    assert (config.general.seed, config.general.gap, config.general.convex_rows) == (4, 0.25, ("a", "b"))
    assert (config.options_for("spatial").reliability, config.options_for("spatial").plunging) == (9, False)
    assert config.general.time_limit == math.inf


def test_a_subsolver_gets_its_options_as_they_were_spelt():
    pairs = ["subsolvers.options.ipopt.tol=1e-7", "subsolvers.options.ipopt.Warm=yes", "priorities.b.x[1]=3"]
    general = load(None, *assignments(pairs, "--set")).general
    assert general.subsolvers.options == {"ipopt": {"tol": 1e-7, "Warm": "yes"}}
    assert general.priorities == {"b.x[1]": 3.0}


@pytest.mark.parametrize("name", presets())
def test_each_preset_loads_by_name(name):
    assert load(name.upper()).given


def test_an_unknown_preset_suggests_the_nearest():
    with pytest.raises(InputError, match="did you mean native"):
        load("nativ")


def test_the_page_of_options_is_current(root):
    assert (root / "docs/options.md").read_text("utf-8") == reference.page(), "regenerate it with `make options`"


def test_the_example_on_the_page_of_options_loads(tmp_path):
    config = from_text(tmp_path, re.search(r"```yaml\n(.*?)```", reference.INTRODUCTION, re.S)[1])
    assert (config.general.strategy, config.options_for("oa").max_cycles) == ("oa", 50)
