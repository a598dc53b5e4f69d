"""`python -m minuet.formats.linear.parser FILE` leaves in FILE.json what SCIP makes of a file.

It is a process of its own since SCIP's readers print their errors, and may crash on a damaged file.
"""

from __future__ import annotations

import json
import re
import sys
from pathlib import Path
from typing import Any

import pyscipopt

# These two have no accessors, so they are taken from SCIP's own listing.
_INDICATOR = re.compile(r"\[indicator\] <(.*?)>: <(.*?)>(?:\[.\])? = ([01]) -> <(.*?)>")
_SEMI = re.compile(r"bounddisjunction\(<(.*?)>(?:\[.\])? <= 0, <.*?>(?:\[.\])? >= (\S+)\)")


def parse(path: Path) -> dict[str, Any]:
    scip = pyscipopt.Model()
    scip.setParam("display/verblevel", 5)  # or it does not say which entries it skips
    scip.setParam("numerics/epsilon", 1e-20)  # it drops a coefficient below this
    scip.readProblem(str(path))
    scip.writeProblem(str(path.with_suffix(".cip")), verbose=False)
    listing = path.with_suffix(".cip").read_text("utf-8")
    variables = sorted(scip.getVars(), key=lambda variable: variable.getIndex())
    found: dict[str, Any] = {
        "maximize": scip.getObjectiveSense() == "maximize",
        "constant": scip.getObjoffset(),
        "variables": [
            (v.name, v.getLbOriginal(), v.getUbOriginal(), v.vtype() != "CONTINUOUS", v.getObj()) for v in variables
        ],
        "indicators": {slack: (name, binary, int(on)) for name, binary, on, slack in _INDICATOR.findall(listing)},
        "semi": {name: float(lower) for name, lower in _SEMI.findall(listing)},
        "rows": [],
        "sets": [],
    }
    for row in scip.getConss():
        kind = row.getConshdlrName()
        if kind in ("linear", "nonlinear"):
            found["rows"].append((row.name, scip.getLhs(row), scip.getRhs(row), *_terms(scip, row, kind)))
        elif kind in ("SOS1", "SOS2"):
            found["sets"].append((row.name, int(kind[3]), [member.name for member in scip.getConsVars(row) or ()]))
        elif kind not in ("indicator", "bounddisjunction"):
            sys.exit(f"ERROR: row {row.name}: constraints of the kind {kind} are not supported")
    return found


def _terms(scip: Any, row: Any, kind: str) -> tuple[list[tuple[str, float]], list[tuple[str, str, float]]]:
    """The linear and the quadratic ones."""
    if kind == "linear":
        return [(v.name, weight) for v, weight in zip(scip.getConsVars(row), scip.getConsVals(row), strict=True)], []
    products, squares, linear = scip.getTermsQuadratic(row)
    return (
        [(v.name, weight) for v, weight in linear] + [(v.name, weight) for v, _, weight in squares],
        [(a.name, b.name, weight) for a, b, weight in products] + [(v.name, v.name, w) for v, w, _ in squares],
    )


if __name__ == "__main__":
    Path(sys.argv[1] + ".json").write_text(json.dumps(parse(Path(sys.argv[1]))))
