import pytest

from minuet import InputError
from minuet.experiments import tables


def read(tmp_path, text, encoding="utf-8", **options):
    (path := tmp_path / "t.csv").write_bytes(text.encode(encoding))
    table = tables.read_table(path, lambda name: name in ("débit", "f[a,b]"), **options)
    return table.header, [[table.number(cell) for cell in row] for row in table.rows]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ('débit,"f[a,b]"\n0.5,1200\n', "utf-8-sig"),
        ("débit, f[a,b]\n5e-1, 1200\n", "utf-8"),
        ("débit;f[a,b]\r\n0,5;1.200\r\n;\r\n", "cp1252"),
        ("débit\tf[a,b]\r\n50%\t1,200.0\r\n", "utf-16"),
        ('sep=;\nPlan for May;;\n\n;débit;f[a,b];\n;"0,5";1 200;\n', "utf-8"),
    ],
)
def test_a_table_reads_the_same_as_any_spreadsheet_saves_it(tmp_path, text, encoding):
    assert read(tmp_path, text, encoding) == (["débit", "f[a,b]"], [[0.5, 1200]])


def test_an_ambiguous_number_needs_the_decimal_mark(tmp_path):
    with pytest.raises(InputError, match=r"line 2: 1,200 may be a fraction or thousands"):
        read(tmp_path, "débit;f[a,b]\n1,200;3\n")
    assert read(tmp_path, "débit;f[a,b]\n1,200;3\n", decimal=",")[1] == [[1.2, 3]]


def test_a_users_text_stays_text():
    assert tables.csv_text([["=SUM(A1)", -1.5, None]]) == "'=SUM(A1),-1.5,\n"
    assert tables.markdown([["a|<b>"]]).startswith(r"| a\|\<b\> |")
    assert r"\textbackslash{}input\{x\_1\}" in tables.latex([[r"\input{x_1}"]])
