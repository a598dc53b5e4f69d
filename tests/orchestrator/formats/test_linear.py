import pytest

from minuet.formats.listing import listing

LP = """\\ a comment, with 1,5 in it
Maximize
 obj: 3 x + 2 y + b + [ 2 x ^ 2 - 4 x * y ] / 2 + 7
Subject To
 total: x + y + débit <= 10
 disc: x + [ y ^2 ] <= 20
 switch: b = 0 -> x + y <= 2
Bounds
 2 <= débit <= 5
 y <= 4
 -1 <= k <= 7
Binary
 b
General
 k
Semi-Continuous
 débit
SOS
 pair: S1:: x:2 y:1
End
"""
MPS = """NAME          plant
OBJSENSE
    MAX
ROWS
 N  profit
 L  total
 E  link
COLUMNS
    x         profit       1e-1   total        1
    MARKER    'MARKER'     'INTORG'
    k         profit       1      link         1
    MARKER    'MARKER'     'INTEND'
RHS
    RHS       total        4      profit       -2
RANGES
    RNG       link         2
BOUNDS
 UP BND       k            9
QUADOBJ
    x         x            -2
ENDATA
"""


def test_lp(read):
    lines = listing(read(LP.replace("\n", " \r\n").encode("utf-16"), "model.LP")).split("\n")
    assert {
        "  3*x + 2*y + b - 2*x*y + x^2 + 7",
        "  total: x + y + débit <= 10",
        "  disc: x + y^2 <= 20",
        "  switch: 1 <= b or x + y <= 2",
        "  integer -1 <= k <= 7",
        "  débit: débit = 0 or 2 <= débit <= 5",
        "  pair: sos1(y, x)",
        "maximise",
    } <= set(lines)


def test_mps(read):
    model = read(MPS.replace("    ", "\t").replace("ROWS", "Rows"), "model.mps")
    assert model.names == ("x", "k")
    lines = {"maximise", "  0.1*x + k - x^2 + 2", "  total: x <= 4", "  link: 0 <= k <= 2", "  integer 0 <= k <= 9"}
    assert lines <= set(listing(model).split("\n"))


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("model.lp", LP[:150], "the file ends without End"),
        ("model.lp", LP.replace("3 x", "3,5 x"), "line 3: '3,5' is not a number: write a decimal point"),
        ("model.lp", LP.replace("<= 10", "<= <= 10"), "line 5"),
        ("model.mps", MPS.replace("1e-1", "NaN"), "line 9: NaN"),
        ("model.mps", MPS.replace("1e-1", "abc"), "line 9"),
        ("model.mps", MPS.replace("total        1", "totl         1"), "totl"),
    ],
)
def test_refusals(refusal, name, text, cause):
    assert cause in refusal(text, name)
