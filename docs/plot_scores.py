"""Draw instances proved against time from the scorer's rows: plot_scores.py OUT.svg LABEL=ROWS.jsonl..."""

import json
import sys
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

COLOURS = ("#0b6e99", "#5fb3d4", "#c8553d")


def main(out: str, *runs: str) -> None:
    figure = Figure(figsize=(7, 3.6), layout="constrained")
    axes = figure.subplots()
    for run, colour in zip(runs, COLOURS, strict=False):
        label, _, path = run.rpartition("=")
        rows = [json.loads(line) for line in Path(path).read_text().splitlines()]
        times, limit = sorted(row["seconds"] for row in rows if row["verdict"] == "solved"), rows[0]["limit"]
        counts = [*range(1, len(times) + 1), len(times)]
        axes.step([*times, max(limit, *times)], counts, where="post", color=colour, label=f"{label}: {len(times)}")
        axes.set(xscale="log", xlim=(0.1, limit), ylim=(0, len(rows)), ylabel=f"proved optimal, of {len(rows)}")
    axes.set_xticks([0.1, 0.3, 1, 3, 10], ["0.1", "0.3", "1", "3", "10"])
    axes.set_xlabel("seconds, from start to exit")
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="upper left")
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "minuet"}):
        figure.savefig(out, metadata={"Date": None})


if __name__ == "__main__":
    main(*sys.argv[1:])
