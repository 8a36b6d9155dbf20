"""Stata, SPSS, SAS, Excel and Parquet files, made here, with the traps that each holds."""

import struct
from datetime import datetime
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
from helpers import SAMPLES, assert_same_numbers, simulated

MODEL = "y w x i.g"
WRITERS = {
    "old.dta": lambda d, path: d.to_stata(path, write_index=False, version=114),
    "big-endian.dta": lambda d, path: d.to_stata(path, write_index=False, byteorder=">"),
    "strl.dta": lambda d, path: d.assign(s="é" * 3000).to_stata(
        path, write_index=False, version=117
    ),
    "NEW.DTA": lambda d, path: d.to_stata(path, write_index=False, version=119),
    "packed.dta.gz": lambda d, path: d.to_stata(path, write_index=False),
    "UPPER.SAV": lambda d, path: pyreadstat.write_sav(d, path),
    "packed.zsav": lambda d, path: pyreadstat.write_sav(d, path, compress=True),
    "portable.por": lambda d, path: pyreadstat.write_por(d, path),
    "transport.xpt": lambda d, path: pyreadstat.write_xport(d, path),
    "book.xlsx": lambda d, path: d.to_excel(path, index=False),
    "titled.xlsx": lambda d, path: d.to_excel(path, index=False, startrow=3, startcol=2),
    "plain.parquet": lambda d, path: d.to_parquet(path),
    "nullable.parquet": lambda d, path: (
        d.convert_dtypes().astype({"y": bool, "g": "category"}).to_parquet(path)
    ),
    "decimal.parquet": lambda d, path: d.assign(
        x=d.x.map(lambda v: Decimal(f"{v:.6f}"))
    ).to_parquet(path),
    "stata-named-as.csv": lambda d, path: d.to_stata(path, write_index=False),
}


@pytest.fixture
def data():
    return simulated(300)


def missing_counts(cli, path):
    return {column["name"]: column["missing"] for column in cli.json("patterns", path)["columns"]}


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_gives_the_result_of_the_csv(cli, data, name):
    WRITERS[name](data, name)
    assert_same_numbers(cli.json(name, MODEL), cli.json(data, MODEL))


@pytest.mark.parametrize(
    "name", ["old.dta", "NEW.DTA", "UPPER.SAV", "packed.zsav", "book.xlsx", "plain.parquet"]
)
def test_a_file_cut_short_or_misnamed(cli, tmp_path, data, name):
    WRITERS[name](data, name)
    path = tmp_path / name
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    assert "cut short" in cli.fails(3, path, MODEL)
    path.write_text(data.to_csv())
    assert "rename it to end in .csv" in cli.fails(3, path, MODEL)


def test_protected_files(cli, tmp_path):
    (tmp_path / "a.sav").write_bytes(b"\x1c\0\0\0\0\0\0\0ENCRYPTEDSAV" + bytes(200))
    (tmp_path / "a.xls").write_bytes(b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"))
    assert "password" in cli.fails(3, "a.sav", MODEL)
    assert "password" in cli.fails(3, "a.xls", MODEL)


def test_stata_format_105_and_its_missing_double(cli, tmp_path):
    header = struct.pack("<4bHI32s18s", 105, 2, 1, 0, 2, 3, b"", b"")
    layout = b"dl" + struct.pack("9s9s6x12s12s18x64x3x", b"a", b"b", b"%9.0g", b"%9.0g")
    rows = struct.pack("<dididi", 1.5, 1, 2.0**333, -(2**31), 2.5, 3)
    (tmp_path / "ancient.dta").write_bytes(header + layout + rows)
    assert missing_counts(cli, "ancient.dta") == {"a": 1, "b": 1}


def test_stata_extended_codes_labels_and_small_integers(cli, data):
    data = data.assign(age=(data.z * 9 + 45).round(), g=data.g * 10)
    coded = data.assign(w=[("a", "z")[i % 2] if np.isnan(v) else v for i, v in enumerate(data.w)])
    labels = {"age": {45: "just one label"}, "g": {10: "same", 20: "same", 30: "Refused"}}
    pyreadstat.write_dta(
        coded, "a.dta", missing_user_values={"w": ["a", "z"]}, variable_value_labels=labels
    )
    data.astype({"age": "int8"}).to_stata("b.dta", write_index=False)
    expected = cli.json(data, "y w c.age##c.age i.g")
    for name in ("a.dta", "b.dta"):
        assert_same_numbers(cli.json(name, "y w c.age##c.age i.g"), expected)
    assert "g holds 30 ('Refused')" in cli.ok("a.dta y w i.g").err
    assert cli.json("a.dta y w i.g --na g=Refused")["n"] == (data.g < 30).sum()


def test_typed_numbers_match_a_stata_float(cli, data):
    data.fillna(99.9).assign(z=0.1, c=data.c.clip(0.3)).astype("float32").to_stata("a.dta")
    assert cli.json("a.dta y w x --na 99.9 --if z==0.1")["n_complete"] == data.w.count()
    assert (
        cli.json("tobit a.dta c x --ll 0.3")["details"]["n_left_censored"] == (data.c <= 0.3).sum()
    )


def test_stata_dates_blank_strings_and_damaged_labels(cli, tmp_path, data):
    frame = data.assign(s=np.where(data.g == 1, "", np.where(data.g == 2, "a", "b")))
    frame["year"] = [datetime(2000 + g, 1, 1) for g in data.g]
    frame.to_stata("a.dta", write_index=False, convert_dates={"year": "ty"}, version=114)
    with (tmp_path / "a.dta").open("ab") as file:
        file.write(b"stray")
    result = cli.json("a.dta y w year")
    assert_same_numbers(result, cli.json(data.assign(year=data.g + 2000), "y w year"))
    assert any("is a date" in note for note in result["notes"])
    assert missing_counts(cli, "a.dta")["s"] == (data.g == 1).sum()


@pytest.mark.parametrize(
    ("version", "stored"),
    [(118, b"D\xfc\x80__"), (117, b"D\xfc\x80__"), (117, "Dü€".encode()[:3] + b"__")],
)
def test_stata_text_in_the_wrong_encoding(cli, tmp_path, data, version, stored):
    data.assign(s=np.where(data.g == 1, "Dxxxx", "A")).to_stata("a.dta", version=version)
    path = tmp_path / "a.dta"
    path.write_bytes(path.read_bytes().replace(b"Dxxxx", stored))
    result = cli.json("a.dta y w s --method complete")
    assert result["estimates"]["terms"][1] in ("Dü€__.s", "Dü__.s")
    assert result["notes"] == []


@pytest.mark.parametrize("compress", [False, True])
def test_spss_user_missing_codes_ranges_and_strings(cli, data, compress):
    codes = np.array([-99, 97, 98.5, 99, np.nan])[data.index % 5]
    coded = data.assign(w=data.w.fillna(pd.Series(codes)), s=data.g.map({1: "dk", 2: "", 3: "x"}))
    ranges = {"w": [{"lo": 97, "hi": 99}, -99], "s": ["dk"]}
    pyreadstat.write_sav(coded, "a.sav", missing_ranges=ranges, compress=compress)
    result = cli.json("a.sav", MODEL)
    assert_same_numbers(result, cli.json(data, MODEL))
    assert set(result["sample"]["missing"]["w"]) == {
        "system missing",
        "declared missing in the file",
    }
    assert missing_counts(cli, "a.sav")["s"] == (data.g < 3).sum()


def test_an_spss_outcome_coded_one_and_two(cli, data):
    labels = {"y": {1: "Yes", 2: "No"}}
    pyreadstat.write_sav(data.assign(y=2 - data.y), "a.sav", variable_value_labels=labels)
    assert "1 (Yes) and 2 (No)" in cli.fails(3, "a.sav", MODEL)
    for event in ("1", "yes"):
        assert_same_numbers(cli.json("a.sav", MODEL, "--event", event), cli.json(data, MODEL))
    assert "with 2 (No) as the event" in cli.ok("a.sav", MODEL, "--event 2").out


def test_spss_weights_wild_dates_and_bad_bytes(cli, tmp_path, data):
    frame = data.assign(day=1e18 * data.g, s=np.where(data.g == 1, "Dxx", "A"))
    pyreadstat.write_sav(frame, "a.sav", variable_format={"day": "DATE11"})
    content = bytearray((tmp_path / "a.sav").read_bytes().replace(b"Dxx", b"D\xfcx"))
    content[76:80] = struct.pack("<i", 6)
    (tmp_path / "a.sav").write_bytes(content)
    assert "is a date" in cli.ok("a.sav y w day").err
    ran = cli.ok("a.sav y w s")
    assert "Düx" in ran.out
    assert "WEIGHT BY" in ran.err


def test_excel_sheets_errors_and_formulas(cli, data):
    with pd.ExcelWriter("a.xlsx") as book:
        pd.DataFrame({"About": ["A cover sheet"]}).to_excel(book, sheet_name="Cover", index=False)
        data.to_excel(book, sheet_name="All", index=False)
        data[:200].to_excel(book, sheet_name="Some", index=False)
    assert "also has 'Some'" in cli.ok("a.xlsx", MODEL).err
    assert [cli.json("a.xlsx", MODEL, o)["n"] for o in ("", "--sheet some", "--sheet 3")] == [
        300,
        200,
        200,
    ]
    assert "The sheets are" in cli.fails(2, "a.xlsx", MODEL, "--sheet None")
    for cell, problem in (
        ("#DIV/0!", "row 6 (line 7): '#DIV/0!'"),
        ("=1+1", "line 7: the formula"),
    ):
        book = openpyxl.load_workbook("a.xlsx")
        book["All"]["C7"] = cell
        book.save("b.xlsx")
        assert problem in cli.fails(3, "b.xlsx", MODEL)


def test_text_options_are_refused_for_other_formats(cli):
    assert "--sep does not apply to Stata" in cli.fails(
        2, SAMPLES / "gss.dta", "vhappy tvhours --sep ;"
    )
