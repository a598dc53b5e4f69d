"""A file means the same however an editor has saved it."""

import gzip
import re

import numpy as np
import pytest
from sample_files import OSIL, nl

from minuet import InputError
from minuet.formats.listing import listing
from minuet.formats.sol import read_sol
from minuet.graph.ampl.sol import Sol, sol_text

NL = nl("o2 n0.0001 o44 v1", [("o2 v0 v1", "1 0.0001")], before="x1 0_2")
SOL = sol_text(Sol("résolu", 2, 1, np.array([0.0001, 2.0]), np.array([-3.0]), 0, {(0, "rc"): {1: 0.5}}))
SAVES = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "blanks": lambda text: (text.replace("\n", "  \n") + "\n\n").encode(),
    "blank first line": lambda text: ("\n" + text).encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "exponent": lambda text: text.replace("0.0001", "1E-4").encode(),
}


@pytest.mark.parametrize("save", [*SAVES.values(), lambda text: gzip.compress(text.encode())], ids=[*SAVES, "gzip"])
@pytest.mark.parametrize(("text", "ending"), [(NL, ".nl"), (OSIL, ".osil")], ids=["nl", "osil"])
def test_models(read, text, ending, save):
    assert listing(read(save(text), "café noir" + ending.upper())) == listing(read(text, "café noir" + ending))


@pytest.mark.parametrize("save", SAVES.values(), ids=SAVES)
def test_solutions(tmp_path, save):
    (tmp_path / "a.sol").write_bytes(save(SOL))
    sol = read_sol(tmp_path / "a.sol")
    assert (sol.message, sol.x.tolist(), sol.duals.tolist(), sol.code) == ("résolu", [1e-4, 2], [-3], 0)
    assert sol.suffixes == {(0, "rc"): {1: 0.5}}


def test_letter_case_of_tags(read):
    shouted = re.sub(r"</?\w+| \w+=", lambda word: word[0].upper(), OSIL)
    assert listing(read(shouted, "a.osil")) == listing(read(OSIL, "a.osil"))


@pytest.mark.parametrize(("text", "name"), [(NL, "model"), (OSIL, "model.xml")], ids=["nl", "osil"])
def test_the_content_tells_an_unknown_ending(read, text, name):
    assert read(text, name).row_count


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "the file is empty"),
        (SOL.replace("0.0001", "0,0001"), "line 13: '0,0001' is not a number: write a decimal point"),
        (SOL.replace("0.0001", "nan"), "line 13: NaN"),
        (SOL.partition("2.0")[0], "the file ends too early"),
        (SOL.replace("2.0", "2.0\n5.0"), "line 15: expected `objno`"),
    ],
)
def test_bad_solutions(tmp_path, text, cause):
    (tmp_path / "a.sol").write_text(text)
    with pytest.raises(InputError, match=f"a.sol: .*{cause}"):
        read_sol(tmp_path / "a.sol")


def test_a_binary_solution(tmp_path):
    sizes = np.array([3, 1, 1, 0, 1, 1, 2, 2], dtype="<i4").tobytes()
    records = [b"binary", b"done", b"", b"Options" + sizes, np.array([-3.0]).tobytes(), np.array([1.0, 2.0]).tobytes()]
    records.append(np.array([0, 400], dtype="<i4").tobytes())
    lengths = [len(record).to_bytes(4, "little") for record in records]
    (tmp_path / "a.sol").write_bytes(b"".join(n + record + n for n, record in zip(lengths, records, strict=True)))
    sol = read_sol(tmp_path / "a.sol")
    assert (sol.message, sol.x.tolist(), sol.duals.tolist(), sol.code) == ("done", [1, 2], [-3], 400)
