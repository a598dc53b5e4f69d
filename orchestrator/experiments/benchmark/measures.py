"""The figures by which competitors are compared.

    shifted geometric mean = exp(mean(log(t + 1))) - 1, where a run that is not solved counts as the time limit
    primal integral        = integral up to the time limit of |z(t) - z*| / max(|z(t)|, |z*|),

where z* is the best known value, and the integrand is 1 before the first point or while the signs differ.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean

from msgspec import Struct

from minuet.experiments.benchmark.plan import VIRTUAL_BEST
from minuet.experiments.benchmark.verdicts import ABSOLUTE, Judged

SHIFT = 1.0
ALL = "all"


class Standing(Struct, frozen=True):
    group: str
    competitor: str
    runs: int
    solved: int
    found: int
    wrong: int
    failed: int
    mean_seconds: float
    primal_integral: float | None


def solve_time(run: Judged) -> float:
    return run.record.seconds if run.verdict == "solved" else math.inf


def primal_integral(run: Judged, limit: float) -> float | None:
    if (best := run.best_known) is None:
        return None
    total, since, gap = 0.0, 0.0, 1.0
    for seconds, value in run.record.incumbents if run.verdict in ("solved", "open") else []:
        total, since = total + gap * (min(seconds, limit) - since), min(seconds, limit)
        distance = abs(value - best)
        gap = 0.0 if distance <= ABSOLUTE else 1.0 if value * best < 0 else distance / max(abs(value), abs(best))
    return total + gap * (limit - since)


def by_competitor(runs: Sequence[Judged]) -> dict[str, list[Judged]]:
    found = defaultdict(list)
    for run in runs:
        found[run.record.competitor].append(run)
    return dict(found)


def by_problem(runs: Sequence[Judged]) -> dict[tuple[str, int], list[Judged]]:
    """A problem is an instance with a seed."""
    found = defaultdict(list)
    for run in runs:
        found[run.record.instance, run.record.seed].append(run)
    return dict(found)


def standings(runs: Sequence[Judged], limit: float) -> list[Standing]:
    """For each set of the reference file, and for all. The virtual best takes the best run on each problem."""
    groups = list(dict.fromkeys(run.group for run in runs))
    table = []
    for group in [*(groups if len(groups) > 1 else []), None]:
        chosen = [run for run in runs if group in (None, run.group)]
        name = ALL if group is None else group or "other"
        entrants = by_competitor(chosen)
        table += [_standing(name, each, [[run] for run in own], limit) for each, own in entrants.items()]
        if len(entrants) > 1:
            table.append(_standing(name, VIRTUAL_BEST, list(by_problem(chosen).values()), limit))
    return table


def _standing(group: str, competitor: str, problems: list[list[Judged]], limit: float) -> Standing:
    times = [min(map(solve_time, runs)) for runs in problems]
    integrals = [
        min(primal_integral(run, limit) or 0.0 for run in runs) for runs in problems if runs[0].best_known is not None
    ]
    return Standing(
        group,
        competitor,
        runs=len(problems),
        solved=sum(map(math.isfinite, times)),
        found=sum(any(run.found for run in runs) for runs in problems),
        wrong=sum(all(run.verdict == "wrong" for run in runs) for runs in problems),
        failed=sum(all(run.verdict == "failed" for run in runs) for runs in problems),
        mean_seconds=math.exp(fmean(math.log(SHIFT + (t if math.isfinite(t) else limit)) for t in times)) - SHIFT,
        primal_integral=fmean(integrals) if integrals else None,
    )
