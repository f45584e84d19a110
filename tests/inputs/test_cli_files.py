"""The command line's readers, against clean files and independent parsers."""

import csv
import gzip
import random
from decimal import Decimal
from fractions import Fraction
from functools import reduce

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pytest
from numpy.testing import assert_array_equal

from privhull_rs._inputs.files.cells import Notation
from privhull_rs._inputs.files.formats import open_source
from privhull_rs._inputs.files.header import Layout
from privhull_rs._inputs.grid import round_to_step
from privhull_rs._inputs.tables import Column, Table
from privhull_rs._native.text import split_line
from tests.support.grid import grid_of

NAN = np.nan
CLEAN = "größe,mass\n1.5,3750\n-2,40\n"
VALUES = [[1.5, 3750], [-2, 40]]
NAMED = {"columns": ("größe", "mass")}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "table"


def read(path, content=None, **layout):
    if content is not None:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    with open_source(str(path), Layout(**layout)) as source:
        table, _ = source.read(["number"] * len(source.names))
    return grid_of(table, (-(10**7), 10**7), 0.5).rows(table) / 2 - 10**7


@pytest.mark.parametrize(
    ("content", "layout"),
    [
        *((CLEAN.replace(",", mark), {}) for mark in (",", ";", "\t", "|", " , ")),
        *((CLEAN.replace("\n", end), {}) for end in ("\r\n", "\r", "\n\n", ",\n", "\r\r\n")),
        *((CLEAN.encode(e), NAMED) for e in ("utf-8-sig", "utf-16")),
        (("\ufeff" + CLEAN).encode("utf-16-be"), NAMED),
        *((CLEAN.encode(e), {**NAMED, "encoding": e}) for e in ("mac-roman", "utf-32", "cp1252")),
        (b"Caf\xe9\na;b\n1,5;3\xa0750\n-2;40\n", {"dimension": 2}),
        (CLEAN.replace("mass", "mass,"), {}),
        ("größe,mass,\n1.5,3750,a note\n-2,40,7\n", {}),
        (gzip.compress(CLEAN.encode(), mtime=0), {}),
        (CLEAN.replace(",", "   "), NAMED),
        (CLEAN.upper(), NAMED),
        ("größe;mass\n1,5;3.750\n−2;40,0", {"decimal": ","}),
        ("größe;mass\n1,500;3 750\n(２);4e1", {}),
        ('"größe","mass"\n"1,5","3,750"\n"-2",+40', {}),
        ("sep=:\n" + CLEAN.replace(",", ":"), {}),
        ("\n# a, b\n,\n" + CLEAN, {}),
        ("Our birds\nAutumn 2024,\n\n" + CLEAN, NAMED),
        ("Our birds\n" + CLEAN, {"dimension": 2}),
        ("Birds, by size\n" + CLEAN, {"skip": 1}),
        ("Birds, by size\n" + CLEAN, NAMED),
        ("Year,2024\nSource,us\n\nBody,,\n" + CLEAN, NAMED),
        ("Birds\n" + CLEAN, {"columns": ("größe", "mass"), "separator": ","}),
        ('"Our\nbirds",2024\n' + CLEAN, NAMED),
        ('"Bill\nlength",mass\r\n1.5,3750\r\n-2,40\r\n', {}),
        ('a;"Body\r\n mass"\n1.5;3750\n-2;40\n', {"columns": ("a", "body mass")}),
        ('5" nails,mass\n1.5,3750\n-2,40\n', {}),
        ('"","Bill.Length","mass"\n"1",1.5,3750\n"2",-2,40', {"columns": ("bill length", "mass")}),
        (
            '"a" "b"\n"1" 1.5 3750\n"2" -2 40',
            {"skip": 1, "names": "nab", "separator": " ", "columns": ("a", "b")},
        ),
        ("größe,mass,note\n1.5,3750\n-2,40,x\n", NAMED),
        ('a,b\n150%,"$3,750.00"\n($2),40 €', {}),
        (",a,b\n0,1.5,3750\n1,-2,40\n", {}),
        ("0,1\n1.5,3750\n-2,40\n", {"columns": ("0", "1")}),
        ("1.5,3750\n-2,40\n", {"names": ("a", "b")}),
        ("# a b\nAnn,x 1.5 3750\n7 -2 40\n", {"columns": ("a", "b")}),
        ("# a b\n1.5 3750\n-2 40\n", {"skip": 1, "names": "ab", "separator": " "}),
        ("a, cm;b, g\n1.5;3750\n-2;40\n", {}),
    ],
)
def test_a_file_as_people_save_it_reads_as_the_clean_one(path, content, layout):
    assert_array_equal(read(path, content, **layout), VALUES)


@pytest.mark.parametrize(
    ("content", "layout", "message"),
    [
        ("", {}, "empty"),
        ('"a,b\n1,2\n', {}, "quote in the header"),
        ("Our birds\n" + CLEAN, {}, "title.*--skip"),
        ("Birds, by size\n" + CLEAN, {"columns": ("mas",)}, "no column 'mas'.*--skip"),
        ("," * 50_000_000, {}, "limit of 1,000,000 characters"),
        (",".join(f"c{j}" for j in range(20_000)), {}, "at most 10,000 columns, not 20,000"),
        ("Ann,77\nBob,78\n", {}, "^(?!.*Ann).*--names"),
        ("Ann,77\nBob,78\n", NAMED, "^(?!.*Ann).*--names"),
        ("# a,b\n1,2\n", {}, "in the comment on line 1.*--skip 1"),
        ("a\n1\n#N/A\n3\n", {"columns": ("a", "b")}, "^(?!.*line 3)"),
        ("a,A\n1,2\n", {"columns": ("a", "a")}, "twice"),
        ("a,a\n1,2\n", {}, "more than one column 'a'"),
        *(
            (CLEAN.encode(e), layout, "--encoding")
            for e in ("cp1252", "utf-16-le", "utf-16-be", "utf-32")
            for layout in ({}, NAMED)
        ),
        ("рост,вес\n1,2\n".encode("cp1251"), {}, "header does not decode.*--encoding"),
        (
            reduce(lambda data, _: gzip.compress(data, mtime=0), range(4), b"x"),
            {},
            "limit of 3 layers",
        ),
        (CLEAN, {"encoding": "klingon"}, "klingon"),
        (b"\x89PNG\x00\x01\n", {}, "not text"),
        (b"\xd0\xcf\x11\xe0", {}, r"\.xls"),
        (b"PK\x03\x04junk", {}, "damaged"),
        (b"PAR1\x15junk", {}, "damaged"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], {}, "cut short"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_file_that_cannot_be_read_names_the_cause(path, content, layout, message):
    with pytest.raises(ValueError, match=message):
        read(path, content, **layout)


@pytest.mark.parametrize("separator", ",;\t")
def test_no_line_changes_how_another_is_read(path, separator):
    rng = random.Random(0)
    pieces = [*(bytes([b]) for b in b'",;\t.-e019 #\0\xff\xc3\x0b\x0c\x1c'), "\u2028".encode()]
    good = [b"1.5", b"1.234.567", b'"2,5"', b"1.234", b"true"]
    mark = separator.encode()
    header, lines = b"a" + mark + b"b", [cell + mark + b"7" for cell in good]
    expected = read(path, b"\n".join([header, *lines]))
    assert not np.isnan(expected).any()
    for _ in range(300):
        junk = b"x" + b"".join(rng.choices(pieces, k=rng.randrange(8)))
        junk = junk[::-1] if rng.random() < 0.5 else junk
        at = rng.randrange(len(lines) + 1)
        got = read(path, b"\n".join([header, *lines[:at], junk, *lines[at:]]))
        assert_array_equal(np.delete(got, at, axis=0), expected)
        assert np.isnan(got[at]).any()


@pytest.mark.parametrize("first", ["sep=;", "\0x", "# x"])
def test_with_no_header_the_first_row_sets_nothing(path, first):
    assert_array_equal(read(path, f"{first}\n1,2\n", names=("a", "b")), [[NAN, NAN], [1, 2]])


def test_a_row_past_the_limit_is_one_missing_row(path):
    long = b"7" * (1 << 24)
    text = b'a,b\n1,2\n3,%s\n"%s\n8,8\n",9\n4,5\n' % (long, long)
    assert_array_equal(read(path, text), [[1, 2], [NAN, NAN], [NAN, NAN], [4, 5]])


def test_an_empty_cell_in_a_single_column_keeps_its_row(path):
    assert_array_equal(read(path, "a\n1\n\nx\n2\n").ravel(), [1, NAN, NAN, 2])


@pytest.mark.parametrize("separator", ",;\t|")
def test_fuzzed_files_read_as_arrow_wrote_them(path, separator):
    rng = random.Random(1)
    text = ["".join(rng.choices("ab ,;\t|\"'é#", k=rng.randrange(6))) for _ in range(2000)]
    x = [rng.choice([None, rng.randint(-(10**7), 10**7) / 2]) for _ in text]
    table = pa.table({"before": text, "x": x, "after": text[::-1]})
    pyarrow.csv.write_csv(table, path, pyarrow.csv.WriteOptions(delimiter=separator))
    assert_array_equal(read(path, columns=("x",)).ravel(), np.array(x, dtype=float))


@pytest.mark.parametrize("separator", ",\t§")
def test_fuzzed_lines_split_as_the_csv_module_splits_them(separator):
    rng = random.Random(4)
    for _ in range(20_000):
        line = "".join(rng.choices('"""aé1' + separator * 2, k=rng.randint(1, 9)))
        try:
            expected = next(csv.reader([line], delimiter=separator, strict=True))
        except csv.Error:
            expected = None
        assert split_line(line, separator) == expected


def test_spaces_around_quotes():
    assert split_line(' "a" , "b, c" \n', ",") == split_line('  a   "b, c" ', " ") == ["a", "b, c"]


def values_of(cells, decimal, separator):
    collector = Notation(decimal, separator).collector("number")
    collector.extend(cells)
    cells = collector.take()
    table = Table((Column(cells), Column(list(range(len(cells))))), len(cells))
    rows, (step, _) = round_to_step(table, [Fraction(1, 10**12), 1])
    return {int(i): int(x) * step for x, i in rows}


def test_fuzzed_numbers_read_as_decimal_reads_them():
    rng, expected = random.Random(2), {}
    cells = ["".join(rng.choices("0123459+-..eE", k=rng.randrange(6))) for _ in range(20_000)]
    cells = [cell.rstrip("-") for cell in cells]  # Accountants write 5- for -5.
    for i, cell in enumerate(cells):
        try:
            expected[i] = round(Fraction(Decimal(cell)), 12)
        except ArithmeticError:
            continue
    small = [i for i in range(len(cells)) if abs(expected.get(i, 0)) < 10**300]
    wanted = {k: expected[i] for k, i in enumerate(small) if i in expected}
    assert len(wanted) > 3000
    assert values_of([cells[i] for i in small], ".", ",") == wanted
    assert values_of([cells[i].replace(".", ",") for i in small], ",", ";") == wanted


@pytest.mark.parametrize(("group", "mark"), [",.", ".,", " ,", "'.", "\xa0,"])
def test_fuzzed_grouped_numbers_read_as_they_were_formatted(group, mark):
    rng = random.Random(3)
    numbers = [Decimal(rng.randint(-(10**k), 10**k)) / 100 for k in range(14) for _ in range(50)]
    cells = [f"{x:,.2f}".translate({ord(","): group, ord("."): mark}) for x in numbers]
    for decimal in (mark, None):
        assert values_of(cells, decimal, ";") == dict(enumerate(map(Fraction, numbers)))


def test_a_cell_with_two_readings_follows_the_separator():
    cells = ["1,234", "1.234"]
    assert values_of(cells, None, ",") == {0: 1234, 1: Fraction("1.234")}
    assert values_of(cells, None, ";") == {0: Fraction("1.234"), 1: Fraction("1.234")}
    assert values_of(cells, None, "\t") == {1: Fraction("1.234")}


def test_parquet(path):
    pd.DataFrame(VALUES, columns=["a", "b"], index=["x", "y"]).to_parquet(path)
    assert_array_equal(read(path), VALUES)
    assert_array_equal(read(path, columns=("B",)), [[3750], [40]])


def test_workbooks(path):
    book = openpyxl.Workbook()
    for row in (["Our birds"], [], ["a", "b"], [1.5, "3750"], [-2, 40], ["#N/A", 1], [2]):
        book.active.append(row)
    book.save(path)
    expected = [*VALUES, [NAN, 1], [2, NAN]]
    assert_array_equal(read(path, columns=("A", "B")), expected)
    book.create_sheet("Notes", 0)
    book.save(path)
    with pytest.raises(ValueError, match=r"--sheet.*Notes"):
        read(path)
    assert_array_equal(read(path, sheet="sheet", skip=2), expected)
