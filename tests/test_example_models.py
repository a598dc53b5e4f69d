import itertools
import runpy

import numpy as np
import pytest

import minuet


@pytest.mark.parametrize(
    ("name", "lines"),
    [
        ("process_selection", ["build: [1, 3]", "profit: 1.9231"]),
        ("pooling", ["sulphur in the tank: 1.00%", "profit: 400.0"]),
        ("portfolio", ["at most 2 assets: deviation 15.28%", "at most 3 assets: deviation 14.29%"]),
        ("disjunctive_design", ["units: ['tube', 'separator']", "cost: 34.0"]),
    ],
)
def test_an_example_prints_its_optimum(root, capsys, name, lines):
    runpy.run_path(str(root / "examples" / f"{name}.py"), run_name="__main__")
    printed = capsys.readouterr().out
    assert all(line in printed for line in lines), printed


def test_the_portfolio_is_the_best_of_all_triples(root):
    path = root / "examples" / "portfolio.py"
    returns, beta, own = np.array(list(runpy.run_path(str(path))["ASSETS"].values())).T
    covariance, variances = 15**2 * np.outer(beta, beta) + np.diag(own**2), []
    for held in map(list, itertools.combinations(range(7), 3)):
        rows, inverse = np.array([np.ones(3), returns[held]]), np.linalg.inv(covariance[np.ix_(held, held)])
        shares = inverse @ rows.T @ np.linalg.solve(rows @ inverse @ rows.T, [1, 8])
        variances += [shares @ covariance[np.ix_(held, held)] @ shares] if shares.min() >= 0 else []
    assert minuet.solve(path, workers=1).objective == pytest.approx(min(variances), rel=2e-4)
