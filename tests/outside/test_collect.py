"""Outputs as people save them give the clean file's result, or a message that names the cause."""

from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest

from jupyter_uq import UQError, collect, plan
from jupyter_uq.outside.numerals import read_number

VALUES = [[1.5, 1200.25], [0.125, 980.0], [-2.75, 1100.5], [3.0, 1234.0]]
CLEAN = "run,wait,coût\n1,1.5,1200.25\n2,0.125,980\n3,-2.75,1100.5\n4,3,1234\n"
HEAD, *LINES = CLEAN.splitlines()
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
FRAME = pd.DataFrame(VALUES, pd.Index([1, 2, 3, 4], name="run"), ["wait", "coût"])


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    data = np.random.default_rng(0).normal(size=40)
    return plan(data, method="cheap", budget=4, seed=1).export(tmp_path_factory.mktemp("job"))


@pytest.fixture
def read(exported, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(content, **options):
        Path("out.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return collect(exported, "out.csv", **options)

    return read


def assert_clean(result):
    assert result["value"].values.tolist() == VALUES
    assert [label.lower() for label in result.output.values] == ["wait", "coût"]


def joined(*lines):
    return "\n".join(lines)


VARIANTS = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name)
        for name in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
    },
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "doubled returns": CLEAN.replace("\n", "\r\r\n"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": EUROPEAN,
    "quoted decimal commas": joined(
        *(f'"{line}"'.replace(";", '","') for line in EUROPEAN.split())
    ),
    "thousands": CLEAN.replace("1200.25", '"1,200.25"').replace("1234", '"1,234"'),
    "european thousands": EUROPEAN.replace("1200,", "1.200,").replace("1234", "1.234"),
    "spaces in thousands": EUROPEAN.replace("1200", "1\u202f200").replace("1234", "1\xa0234"),
    "unicode text": CLEAN.replace(",", "\t").encode("utf-16"),
    "aligned": CLEAN.replace(",", "    "),
    "padded": CLEAN.replace(",", " , "),
    "title": "Results; week 3, final\n\n" + CLEAN,
    "title that starts with run": "Run, 3 May\n" + EUROPEAN,
    "title in a code page": "Résultats\n".encode("cp1252") + CLEAN.encode(),
    "title with an open quote": '"Results\n' + CLEAN,
    "separator line": "sep=;\n" + EUROPEAN,
    "empty rows": "\n,,\n" + CLEAN.replace("\n", "\n\n,,\n"),
    "empty columns": joined(*(f",{line},," for line in [HEAD, *LINES])),
    "capitals": CLEAN.upper(),
    "run number": CLEAN.replace("run", "Run No."),
    "reversed": joined(HEAD, *reversed(LINES)),
    "joined files": joined(HEAD, *LINES[:2], "\ufeffWAIT,Run,Coût", "-2.75,3,1100.5", "3,4,1234"),
    "under the template": joined(HEAD, "1,,", "2,,", "3", "4,,", *LINES),
    "comments": joined("# " + HEAD, *LINES, "# finished, 4 runs"),
    "padded runs": CLEAN.replace("\n2,", "\n0002,").replace("\n3,", "\n3.000e+00,"),
    "units": joined(HEAD, "-,min,€", *LINES),
    "remarks": joined(HEAD + ",Remarks", LINES[0] + ",checked", LINES[1] + ",run", *LINES[2:]),
    "full-width digits": CLEAN.replace("1.5", "１．５").replace("\n3,", "\n３,"),
    "trailing minus": CLEAN.replace("-2.75", "2.75-"),
    "saved with an index": FRAME.reset_index().to_csv(),
    "formatted": CLEAN.replace("0.125", "12.5%").replace("-2.75", "(2.75)").replace("980", "$980"),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_variants_give_the_same_result(read, variant):
    assert_clean(read(VARIANTS[variant]))


def test_tables_and_several_files(exported, read):
    assert_clean(collect(exported, FRAME))
    assert_clean(collect(exported, FRAME.reset_index().astype(str)))
    assert_clean(collect(exported, pl.DataFrame(FRAME.reset_index().to_dict("list"))))
    assert_clean(collect(exported, exported.runs.join(FRAME).assign(who=["me", None] * 2)))
    assert collect(exported, FRAME["wait"].rename(None)).output.values.tolist() == ["value"]
    for number, line in enumerate(LINES):
        Path(f"part-{number}.csv").write_text(joined(HEAD, line), encoding="utf-8")
    Path("part-unfinished.csv").touch()
    assert_clean(collect(exported, "part-*.csv"))
    assert_clean(collect(exported, Path().glob("part-*.csv")))


def test_a_workbook(exported, read):
    with pd.ExcelWriter("out.xlsx") as book:
        pd.DataFrame({"about": ["the model"]}).to_excel(book, sheet_name="Notes")
        FRAME.to_excel(book, sheet_name="Results", startrow=2, startcol=1)
    assert_clean(collect(exported, "out.xlsx"))
    FRAME.astype(object).replace(980.0, "oops").to_excel("out.xlsx", startrow=2)
    with pytest.raises(UQError, match="'oops' in row 5 of sheet 'Sheet1'"):
        collect(exported, "out.xlsx")
    FRAME.astype(object).replace(980.0, "#DIV/0!").to_excel("out.xlsx")
    with pytest.raises(UQError, match="'#ERROR' in row 3"):
        collect(exported, "out.xlsx")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "\n9,1,1", "Run 9 in line 7 of out.csv was not exported"),
        (CLEAN.replace("\n1,", "\n0,"), "Run 0 in line 2 .* numbered from 1 to 4"),
        (CLEAN + "2,1,1", "Run 2 is in line 3 of out.csv and again in line 6"),
        (CLEAN + "Mean,1,1", "'Mean' is no run in line 6"),
        (CLEAN + "2.5,1,1", "'2.5' is no run in line 6"),
        (CLEAN + ",1,1", "no run's number in line 6"),
        (CLEAN.replace("980", "#DIV/0!"), "'#DIV/0!' in line 3 of out.csv, under 'coût', is not a"),
        ("Title\n\n" + CLEAN.replace("980", "9 min"), "'9 min' in line 5"),
        ('"A\ntitle"\n' + CLEAN.replace("980", "1_0"), "'1_0' in line 5"),
        (CLEAN.replace("1.5", "1,5"), "in line 2 of out.csv stands under no heading"),
        (EUROPEAN.replace("1,5", "1.5"), "'1.5' in line 2 .* point, and '1200,25' in line 2"),
        (EUROPEAN.replace("1234", "1.234"), "'1.234' in line 5 .* two ways"),
        (CLEAN.replace(",", " ").replace("0.125", ""), "fewer values than headings in line 3"),
        (CLEAN.replace("coût", "Wait"), "Two columns are called 'Wait' in line 1"),
        (joined(*LINES), "no column called run"),
        ("run,seed,inputs\n1,5,inputs/0001", "no column of outputs"),
        ("run,seed,value\n1,5,0.5", r"Run 1 has the seed \d+, but 5 in line 2"),
        (CLEAN.encode("utf-16")[:-1], "is not in utf-16"),
        (b"PK\x03\x04 cut short", "Save it as CSV"),
    ],
)
def test_a_fault_is_named_with_its_line(read, content, message):
    with pytest.raises(UQError, match=message):
        read(content)


@pytest.mark.parametrize("separator", [";", "\t"])
@pytest.mark.parametrize("mark", ".,")
def test_an_open_decimal_mark_is_asked_for(read, separator, mark):
    content = "run;value\n1;1.234\n2;2.500\n3;999\n".replace(".", mark).replace(";", separator)
    with pytest.raises(UQError, match=r'line 2 .* decimal="\." if it is .* decimal="," if it is'):
        read(content)
    assert read(content, decimal=mark)["value"].values.ravel().tolist() == [1.234, 2.5, 999]
    other = ".,".replace(mark, "")
    assert read(content, decimal=other)["value"].values.ravel().tolist() == [1234, 2500, 999]


def test_between_commas_a_point_is_a_decimal_point(read):
    assert read("run,value\n1,1.234\n2,2.500")["value"].values.ravel().tolist() == [1.234, 2.5]
    with pytest.raises(UQError, match="two ways"):
        read('run,value\n1,"1,234"\n2,"2,500"')
    with pytest.raises(UQError, match=r"'1\.5' in line 2 .* not a number with a decimal comma"):
        read(CLEAN, decimal=",")


def test_a_code_page_is_asked_for_where_it_matters(read):
    with pytest.raises(UQError, match=r'line 1 of out.csv is not UTF-8.*encoding="cp1252"'):
        read(CLEAN.encode("cp1252"))
    assert_clean(read(CLEAN.encode("cp1252"), encoding="cp1252"))
    assert read(CLEAN.encode("cp1252"), columns="wait").sizes["output"] == 1


def test_other_columns_are_left_out_by_naming_the_outputs(read):
    content = joined(HEAD + ",who", *(line + ",Plant 1" for line in LINES))
    with pytest.raises(UQError, match=r"'Plant 1' in line 2.*columns="):
        read(content)
    assert_clean(read(content.upper(), columns=["wait", "coût"]))
    with pytest.raises(UQError, match="Did you mean 'wait'"):
        read(content, columns="waits")


@pytest.mark.parametrize("word", ["NaN", "-nan", "NA", "failed", "-1.#IND00", "-nan(ind)"])
def test_the_ways_to_say_that_a_run_failed(read, word):
    result = read(f"run;value\n1;0,5\n2;{word}\n3;0,75\n4;0,25")
    assert (result["error"] != "").values.tolist() == [False, True, False, False]
    assert "failed-runs" in [note.code for note in result.uq.notes]


@pytest.mark.parametrize(
    ("text", "mark", "value"),
    [
        ("1.5D+02", ".", 150),
        (",5", ",", 0.5),
        ("+3.", ".", 3),
        ("−1,5E-3", ",", -0.0015),
        ("1'234.5", ".", 1234.5),
        ("12,34,567.5", ".", 1234567.5),
        ("1.234,50 €", ",", 1234.5),
        ("-$5", ".", -5),
        ("7,3 %", ",", 0.073),
        ("TRUE", ".", 1),
        *(
            (text, ".", None)
            for text in ["1,5", "1.2.3", "1 2", "5$5", ".", "-", "e5", "1:30", "(-1)"]
        ),
    ],
)
def test_numerals(text, mark, value):
    assert read_number(text, mark) == value


@pytest.mark.parametrize(
    ("outputs", "options", "message"),
    [
        ("absent.csv", {}, "There is no file absent.csv"),
        (".", {}, r"is a folder.*\*\.csv"),
        ([1.0, 2.0], {}, "a DataFrame with a column called run"),
        (FRAME.reset_index(drop=True), {}, "no column called run"),
        (FRAME.assign(wait=["x", 1, 2, 3]), {}, "'x' in row 0 of the DataFrame"),
        (FRAME.assign(wait=pd.Timedelta("1h")), {}, "is not a number"),
        (FRAME, {"decimal": ";"}, "decimal= must be"),
        (FRAME, {"columns": ["a", "A"]}, "differ in more than case"),
        (None, {"encoding": "windows"}, "not an encoding"),
    ],
)
def test_bad_arguments(exported, outputs, options, message):
    with pytest.raises(UQError, match=message):
        collect(exported, outputs, **options)
