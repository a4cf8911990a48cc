"""The table of a sweep, as spreadsheets save it."""

import re

import pytest

from epilib import ModelError, exact
from epilib.pages.sheet import read_rows

KNOWN = ["beta", "a", "m", "model"]


@pytest.fixture
def read(tmp_path):
    def rows(text, encoding="utf-8"):
        (tmp_path / "values.csv").write_bytes(text.encode(encoding))
        return read_rows(tmp_path / "values.csv", KNOWN, ["model"])

    return rows


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "beta,a\n0.2,12.617\n1/4,1500\n",
        "beta;a\r\n0,2;12,617\r\n0,25;1500",
        "beta;a\r0.2;12.617\r0.25;1500\r",
        "beta\ta\n0,2\t12,617\n2,5E-01\t1\u00a0500\n",
        'beta,a\n"0,2","12,617"\n"0,25",1500\n',
        'beta,a\n20%,12.617\n25 %,"1,500.00"\n',
        "sep=;\nβ;a\n0,2;12,617\n0,25;1.500,0\n",
        "Sweep over beta, a; first try\n\n,beta, a,\n,0.2, 12.617,\n,,,\n# more\n,0.25,1500,\n\n",
    ],
)
def test_every_form_gives_the_same_values(read, text, encoding):
    values = [{name: exact(x) for name, x in row.values.items()} for row in read(text, encoding)]
    assert values == [{"beta": exact(0.2), "a": exact(12.617)}, {"beta": exact(0.25), "a": 1500}]


def test_one_column_may_have_decimal_commas(read):
    assert [row.values for row in read("Größe\nbeta\n0,2\n3\n", "cp1252")] == [{"beta": "0.2"}, {"beta": "3"}]


def test_text_stays_text(read):
    assert read("model;a\nv1.2,b.yml;0,5\n")[0].values == {"model": "v1.2,b.yml", "a": "0.5"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n\n", "empty"),
        ("beta,a\n", "no row of values"),
        ("0.2,3\n", "no row names parameters"),
        ("Title\nbeta,A\n1,2\n", "line 2: .* no parameter 'A'; did you mean 'a'"),
        ("betta\n1\n", "did you mean 'beta'"),
        ("a,a\n1,2\n", "a twice"),
        ("beta;a\n0,2;1\n0.3;1\n", "'0.3' in line 3 has a decimal point, but '0,2' in line 2"),
        ("beta;a\n0,2;1.500\n", "'1.500' in line 2 may be a decimal or have a thousands separator"),
        ("beta\ta\n1\t1,500\n", "'1,500' in line 2 may be"),
        ("PK\3\4\0\0", "workbook"),
    ],
)
def test_a_table_that_cannot_be_read_names_the_cause(read, text, message):
    with pytest.raises(ModelError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ("0,2,3", "a decimal needs a point"),
        ("1", "a: .*missing"),
        ("1,1/2/2024", "date"),
        ("1,1952-01-01", "date"),
    ],
)
def test_a_bad_row_leaves_the_others(read, row, fault):
    bad, good = read(f"beta,a\n{row}\n1,2\n")
    assert re.search(fault, bad.fault)
    assert (good.line, good.values, good.fault) == (3, {"beta": "1", "a": "2"}, "")
