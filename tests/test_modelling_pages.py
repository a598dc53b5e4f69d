import re

import pytest

from minuet.config import assignments, load
from minuet.config.reference import page
from minuet.formats import limits


@pytest.mark.parametrize("name", ["formats", "modelling", "pyomo"])
def test_a_pages_examples_hold(root, name):
    code = "\n".join(re.findall(r"```python\n(.*?)```", (root / f"docs/{name}.md").read_text("utf-8"), re.S))
    assert "assert" in code
    exec(code, {})


def test_the_options_in_the_migration_tables_exist(root):
    tables = (root / "docs/migration.md").read_text().partition("## Limits and subsolvers")[2]
    ours = re.findall(r"`([^`]+)`", " ".join(line.split("|")[-2] for line in tables.split("\n") if "|" in line))
    reference = page()
    assert len(ours) > 80 and [name for name in ours if f"| `{name.partition('=')[0]}` |" not in reference] == []
    for setting in filter(lambda name: "=" in name, ours):
        load(None, *assignments([setting], "the page"))


def test_the_stated_limits_are_the_real_ones(root):
    text = (root / "docs/formats.md").read_text()
    counts = (limits.VARIABLES, limits.ROWS, limits.ENTRIES, limits.DEPTH, limits.ALL_DIFFERENT, limits.TOKENS)
    assert all(f"| {count:,} " in text for count in counts) and f"| {limits.FILE_BYTES >> 20} MiB" in text
