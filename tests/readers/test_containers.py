"""Archives, R files, aligned text, and messages that name the real cause."""

import errno
import gzip
import struct
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, assert_same_numbers, by_term, simulated
from writers import cells_of, noted, read, write_zip, written

from probitmiss_cli import DataError
from probitmiss_cli.readers.packing import scratch

FROM_R = ROOT / "tests" / "fixtures" / "r"


@pytest.fixture
def data(cli):
    return simulated(80)


def test_the_one_data_file_of_an_archive_is_read(data):
    members = {"README.txt": "Hello", "__MACOSX/._a.dta": "", "form.pdf": ""}
    write_zip("a.zip", members | {"d/a.dta": Path(written(data, "a.dta")).read_bytes()})
    table = read("a.zip")
    assert table.n_rows == 80
    assert table.notes == ("Read 'd/a.dta' from the archive, and not 'README.txt' or 'form.pdf'.",)


def test_one_of_several_members_is_picked_by_name(cli, data):
    members = {"1/a.csv": data, "2/a.csv": data[:9], "../b.csv": data[:5]}
    write_zip("a.zip", {name: frame.to_csv() for name, frame in members.items()})
    assert "3 data sets" in cli.fails(3, "a.zip y w x")
    assert [read("a.zip", member=name).n_rows for name in ("2/a.csv", "B")] == [9, 5]
    assert "fits '1/a.csv' and '2/a.csv'" in cli.fails(2, "a.zip y w x --member a.csv")
    assert "--member does not apply" in cli.fails(2, data, "y w x --member a")
    assert not Path("../b.csv").exists()


def test_surveymonkeys_archive_opens_with_no_option(cli, data):
    text, book = (Path(written(data, name)).read_bytes() for name in ("monkey.csv", "a.xlsx"))
    members = {"CSV/Poll.csv": text, "CSV/CollectorList.csv": "CollectorID,Title\n1,Web\n"}
    members |= {f"Excel/{name}.xlsx": book for name in ("Poll", "CollectorList", "PageOrder")}
    table = read(write_zip("a.zip", members))
    assert table.n_rows == 80
    assert noted(table, "Read 'CSV/Poll.csv' from the archive")
    write_zip("a.zip", members | {"CSV/Other poll.csv": text})
    assert "3 data sets" in cli.fails(3, "a.zip y w x")


def test_feather_of_the_first_version(cli, data):
    data = data.assign(t=pd.Categorical.from_codes(data.g - 1, ["low", "mid", "high"]))
    with warnings.catch_warnings(action="ignore"):
        data.to_feather("old.feather", version=1)
    model = "y w x t"
    assert_same_numbers(cli.json("old.feather", model), cli.json(written(data, "a.feather"), model))


def test_an_xls_that_is_text_or_from_excel_2(cli, data):
    data.to_csv("a.xls", sep="\t", index=False)
    assert_same_numbers(cli.json("a.xls y w x"), cli.json(data, "y w x"))

    def record(kind, content):
        return struct.pack("<HH", kind, len(content)) + content

    cells = [
        record(4, struct.pack("<HH3xB", 0, at, 1) + name) for at, name in enumerate((b"a", b"b"))
    ]
    cells += [record(3, struct.pack("<HH3xd", r, c, r + c / 2)) for r in (1, 2) for c in (0, 1)]
    Path("a.xls").write_bytes(record(9, b"\2\0\x10\0") + b"".join(cells) + record(10, b""))
    assert cells_of(read("a.xls").columns["b"]) == [1.5, 2.5]


@pytest.mark.parametrize(
    ("sep", "cell", "text", "note"),
    [
        (",", r'"say \"hi\", ok"', 'say "hi", ok', "backslash"),
        (" ", r'"a 5\" nail"', 'a 5" nail', "backslash"),
        (", ", '"a, b"', "a, b", "Spaces between"),
    ],
)
def test_other_ways_of_quoting(cli, sep, cell, text, note):
    rows = [
        ("id", "t", "x"),
        *((str(i), cell if i == 140 else "ok", f"{i}.25") for i in range(150)),
    ]
    Path("a.txt").write_text("".join(sep.join(row) + "\n" for row in rows))
    table = read("a.txt")
    assert (cells_of(table.columns["t"])[140], table.columns["x"].values[140]) == (text, 140.25)
    assert noted(table, note)
    Path("a.txt").write_text(Path("a.txt").read_text() + f"1{sep}2\n")
    assert "Line 152 has 2 fields" in cli.fails(3, "patterns a.txt")


def test_rs_write_table_with_quotes_in_most_rows(cli):
    rows = "".join(rf'"{i}" "say \"a b\" ok" {i}.25' + "\n" for i in range(1, 9))
    Path("a.txt").write_text('"t" "x"\n' + rows)
    assert cells_of(read("a.txt", "x").columns["x"]) == [i + 0.25 for i in range(1, 9)]


def test_member_reaches_into_a_workspace_in_an_archive(cli):
    write_zip("a.zip", {"all.RData": (FROM_R / "workspace.RData").read_bytes()})
    assert [read("a.zip", member=m).n_rows for m in ("places", "all.RData/places")] == [80, 80]


def test_unpacking_stops_at_the_stated_limit(cli, monkeypatch):
    stated = (ROOT / "docs" / "reference" / "files.md").read_text()
    assert f"{scratch.UNPACKED_RATIO} times" in stated
    assert all(
        f"{n // 10**9} GB" in stated for n in (scratch.UNPACKED_FLOOR, scratch.UNPACKED_CEILING)
    )
    monkeypatch.setattr(scratch, "UNPACKED_FLOOR", 1_000_000)
    content = b"y\n" + b"1\n" * 600_000
    Path("a.gz").write_bytes(gzip.compress(content))
    write_zip("a.zip", {"a.csv": content})
    write_zip("a.xlsx", {"xl/workbook.xml": content})
    for name in ("a.gz", "a.zip", "a.xlsx"):
        assert "unpacks to more than 1 MB" in cli.fails(3, "patterns", name)
    for _ in range(5):
        Path("a.gz").write_bytes(gzip.compress(Path("a.gz").read_bytes()))
    assert "layers deep" in cli.fails(3, "patterns a.gz")


def patched_zip(offset, value):
    content = bytearray(Path(write_zip("b.zip", {"a.csv": "y\n1\n"})).read_bytes())
    content[content.index(b"PK\x01\x02") + offset] = value
    return bytes(content)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lambda: patched_zip(8, 1), "password-protected"),
        (lambda: patched_zip(10, 9), "Deflate64"),
        (lambda: Path(write_zip("b.zip", {})).read_bytes(), "is empty"),
        (lambda: Path(write_zip("b.zip", {"xl/workbook.bin": ""})).read_bytes(), ".xlsb"),
        (lambda: Path(write_zip("b.zip", {"[Content_Types].xml": ""})).read_bytes(), "a document"),
        (lambda: b"<stata_dta><header><release>120</release>", "alias variables"),
        (lambda: b"**COMPRESSED** **COMPRESSED**", "CPORT"),
        (lambda: b"<html><table>", "HTML"),
        (lambda: b'[{"y": 1}]', "JSON"),
        (lambda: b"version https://git-lfs", "git lfs pull"),
        (lambda: (FROM_R / "vector.rds").read_bytes(), "no data frame"),
    ],
)
def test_a_sound_file_is_not_called_damaged(cli, content, cause):
    Path("a").write_bytes(content())
    message = cli.fails(3, "./a y w x")
    assert cause in message
    assert "damaged" not in message


@pytest.mark.parametrize("encode", [gzip.compress, lambda raw: raw.decode().encode("utf-16")])
def test_a_full_temporary_folder(cli, data, monkeypatch, encode):
    Path("a.csv").write_bytes(encode(data.to_csv().encode()))
    opened = Path.open

    def open_on_a_full_disk(path, mode="r", **options):
        if "w" in mode:
            raise OSError(errno.ENOSPC, "No space left on device")
        return opened(path, mode, **options)

    monkeypatch.setattr(Path, "open", open_on_a_full_disk)
    assert "set TMPDIR" in cli.fails(1, "a.csv y w x")


@pytest.mark.parametrize(("version", "types"), [(105, b"bd"), (110, b"bd"), (111, b"\xfb\xff")])
def test_old_stata_formats(cli, version, types):
    name, label, fields = {105: (9, 32, 3)}.get(version, (33, 81, 5))
    head = struct.pack(f"<4BHI{label + 18}x", version, 2, 1, 0, 2, 3) + types
    head += struct.pack(f"{name}s{name}s6x12s12s", b"a", b"b", b"%9.0g", b"%9.0g")
    missing = 2.0**333 if version == 105 else 2.0**1023
    rows = struct.pack("<bdbdbd", 105, 1.5, 127, missing, 20, 2.5)
    Path("a.dta").write_bytes(head + bytes(2 * name + 2 * label + fields) + rows)
    columns = read("a.dta").columns
    assert (cells_of(columns["a"]), cells_of(columns["b"])) == ([105, None, 20], [1.5, None, 2.5])


@pytest.mark.parametrize("name", ["people.rds", "version2.rds", "workspace.RData --member people"])
def test_files_that_r_wrote_give_rs_result(cli, name):
    path, *member = name.split()
    result = cli.json(FROM_R / path, member, "y w x i.job day --method complete")
    from_glm = {"w": 0.40751820, "x": 0.89652024, "11.job": 0.13786171, "day": -0.07515096}
    for term, coefficient in from_glm.items():
        assert by_term(result["estimates"])[term][0] == pytest.approx(coefficient, abs=1e-7)
    model = "y w x i.job day"
    assert_same_numbers(
        cli.json(FROM_R / path, member, model), cli.json(FROM_R / "people.csv", model)
    )


def test_rs_kinds_of_column(cli):
    table = read(FROM_R / "people.rds", "id", "edu", "town", "day", "noon", "wait", "view")
    rows, edu, town, day, noon, wait, view = table.columns.values()
    assert (edu.categories, edu.ordered, edu.ranked) == (("low", "mid", "high"), True, True)
    assert (town.categories, town.ordered, town.ranked) == (("Zürich", "Bern"), True, False)
    assert cells_of(town) == cells_of(read(FROM_R / "people.csv", "town").columns["town"])
    np.testing.assert_array_equal(noon.values, day.values + 0.5)
    np.testing.assert_array_equal(wait.values, rows.values % 7 * 60)
    assert (view.label, view.value_labels[2]) == ("View of the plan", "Against")
    assert view.gaps == {"declared missing in the file": 40}
    assert "a matrix" in cli.fails(3, FROM_R / "people.rds", "y w both")
    assert "'people' and 'places'" in cli.fails(3, FROM_R / "workspace.RData", "y w x")


ALIGNED = {
    "padded on the left": """\
  id        town    x
   1    New York  1.5
   2        Bern
  10    New York   -2
""",
    "padded on the right": """\
Survey of towns

id  town      x
--  --------  ---
1   New York  1.5
2   Bern
10  New York  -2
""",
    "not lined up": 'id  town x\n1 "New York"   1.5\n 2  Bern .\n10 "New York" -2\n',
}


@pytest.mark.parametrize("way", ALIGNED)
def test_columns_parted_by_runs_of_spaces(cli, way):
    Path("a.txt").write_text(ALIGNED[way])
    table = read("a.txt")
    assert {name: cells_of(column) for name, column in table.columns.items()} == {
        "id": [1, 2, 10],
        "town": ["New York", "Bern", "New York"],
        "x": [1.5, None, -2],
    }
    assert noted(table, "lined up with spaces")


def test_a_gap_between_single_spaces_and_a_row_that_fits_no_columns(cli):
    Path("a.txt").write_text("a b c\n1  3\n4 5 6\n")
    assert cells_of(read("a.txt").columns["b"]) == [None, 5]
    Path("a.txt").write_text("a  b c\n100 2  3\n4   50\n7 8 9\n")
    with pytest.raises(DataError, match="Line 3 has 2 fields, but the header has 3"):
        read("a.txt")


def test_columns_with_one_name_are_described(cli, data):
    frame = data.rename(columns={"z": "c"})
    found = cli.json("patterns", frame)
    assert [column["name"] for column in found["columns"]] == ["y", "c[2]", "w", "x", "c[5]", "g"]
    assert noted(found, "repeated name")
    assert_same_numbers(cli.json(frame, "y w c[5]"), cli.json(data, "y w z"))
