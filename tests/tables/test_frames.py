import gc
import warnings
from functools import partial
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from sheet_tools import as_aligned, as_csv, as_workbook

import rsnb
from rsnb.tables.frames import read_frame

SAVERS = {
    "csv": as_csv,
    "semicolons": lambda rows: as_csv(rows, ";").replace(b".", b","),
    "spaces": partial(as_csv, delimiter=" "),
    "aligned": as_aligned,
    "right-aligned": partial(as_aligned, justify=str.rjust),
    "xlsx": as_workbook,
}
BROKEN = ["#NUM!", "#DIV/0!", "#REF!", "#N/A", "#NAME?", "#ZAHL!", "#NV", "#¡VALOR!", "#ДЕЛ/0!", "#####", "Err:502", ""]


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (tmp_path / "table").write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / "table"

    return save


@pytest.mark.parametrize("saver", SAVERS)
def test_every_order_of_columns_gives_the_same_runs(saved, saver):
    rows = [["case", "x", "g"], ["a", 0.5, 1.5], *(["b", 1.5, cell] for cell in BROKEN), ["Mean", 1.25, 1.5]]
    for order in permutations(range(3)):
        frame = read_frame(saved(SAVERS[saver]([[row[place] for place in order] for row in rows])), ["g", "x"])
        assert frame["x"].tolist() == [0.5] + [1.5] * len(BROKEN)
        np.testing.assert_equal(frame["g"].to_numpy(), [1.5] + [np.nan] * len(BROKEN))
        assert frame.attrs == {
            "words": {"g": "row 3 has '#NUM!'"},
            "notes": ["Row 15 is a summary (Mean), and is left out."],
            "units": {"g": "", "x": ""},
            "label": "",
        }


def test_error_values_are_runs_with_no_result_wherever_the_output_stands(saved):
    table = pd.DataFrame(np.random.default_rng(1).normal(size=(4000, 2)), columns=["a", "b"]).eval(
        "g = 1.5 - a - b / 2"
    )
    expected = ((table["g"] <= 0) | (table["b"] > 1.5)).mean()
    table["g"] = table["g"].astype(object).mask(table["b"] > 1.5, "#NUM!")
    results = []
    for order in ("gab", "bag"):
        path = saved(table[list(order)].to_csv(index=False))
        with pytest.raises(rsnb.ModelError, match="have no result"):
            rsnb.analyze_runs(path, inputs="all", limit_state="g")
        results.append(rsnb.analyze_runs(path, inputs="all", limit_state="g", on_error="failure"))
    assert [result.pf for result in results] == [expected, expected]
    pd.testing.assert_frame_equal(results[0].indices, results[1].indices, check_like=True)


def test_rows_that_are_no_runs_are_named(saved):
    frame = read_frame(saved("x,g\nm,kN\n# made by hand\n#####\n1,2\n#3,4\nNaN,NaN\n#REF!,#REF!\nx,g\n5,6"), ["g"])
    assert frame.index.tolist() == [5, 7, 8, 10]
    assert [note.split(": ")[1] for note in frame.attrs["notes"]] == ["6.", "2."]


def test_labels_are_neither_comments_nor_summaries(saved):
    text = "run,level,g\n" + "".join(f"#{n},{('min', 'mean', 'max')[n % 3]},{n}\n" for n in range(9))
    assert read_frame(saved(text), ["g"])["g"].tolist() == list(range(9))


def test_a_formula_counts_only_with_its_value(saved):
    rows = [["x", "g"], [1, "=A2*2"], [2, 4]]
    for replace in ([], [(b"<v></v>", b"<v>0</v>")]):
        with pytest.raises(rsnb.ProblemError, match=r"row 2: g: the formula '=A2\*2' has no saved value"):
            read_frame(saved(as_workbook(rows, replace=replace)), ["g"])
    assert read_frame(saved(as_workbook(rows, replace=[(b"<v></v>", b"<v>2</v>")])), ["g"])["g"].tolist() == [2, 4]
    calculated = [(b"<v></v>", b"<v>0</v>"), (b'fullCalcOnLoad="1"', b"")]
    assert read_frame(saved(as_workbook(rows, replace=calculated)), ["g"])["g"].tolist() == [0, 4]


def test_merged_cells_hold_for_their_rows_and_make_no_run(saved):
    rows = [["x", "g"], [1, 2], ["", 3], [4, 5], ["", ""], [6, 7]]
    frame = read_frame(saved(as_workbook(rows, ["A2:A3", "A4:A5", "B4:B5"])), ["x", "g"])
    assert frame.to_numpy().tolist() == [[1, 2], [1, 3], [4, 5], [6, 7]]


@pytest.mark.parametrize("saver", [as_csv, SAVERS["semicolons"], as_workbook])
def test_a_catalogue(saved, saver):
    rows = [
        ["Sections", "", "", ""],
        ["", "section", "W", "mass"],
        ["", "IPE 200", 194.3, 22.4],
        ["", "STD", 252, 26.2],
    ]
    frame = read_frame(saved(saver([*rows, ["", 300, 557.1, 42.2]])), others=True, labelled=True)
    assert frame.to_dict("index") == {
        "IPE 200": {"W": 194.3, "mass": 22.4}, "STD": {"W": 252, "mass": 26.2}, "300": {"W": 557.1, "mass": 42.2},
    }  # fmt: skip
    for table in (frame, frame.reset_index()):
        pd.testing.assert_frame_equal(read_frame(table, others=True, labelled=True), frame)


@pytest.mark.parametrize(
    "content",
    [
        "fc\n31,5\n1 200",
        "Cubes, lot 3\n\nfc (MPa)\n31.5\n1200\n",
        'fc\n"31,5"\n1200',
        as_workbook([["FC"], [31.5], [1200]]),
    ],
)
def test_a_single_column(saved, content):
    assert read_frame(saved(content), ["fc"])["fc"].tolist() == [31.5, 1200]


def test_decimal_commas_are_not_taken_for_two_columns(saved):
    with pytest.raises(rsnb.ProblemError, match="one with decimal commas"):
        read_frame(saved("fc, MPa\n31,5\n33,2"), ["fc"])


def test_optional_columns_and_a_header_alone(saved):
    frame = read_frame(saved("e [mm];sag;who\n"), ["sag"], optional=["E", "e", "q"])
    assert (list(frame.columns), len(frame)) == (["e", "sag"], 0)


@pytest.mark.parametrize("saver", [as_csv, as_workbook])
def test_no_file_is_left_open(saved, saver):
    path = saved(saver([["name", "type", "mean", "std"], *([f"x{n}", "N", 1, 1] for n in range(300))]))
    gc.collect()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert len(rsnb.read_inputs(path)) == len(read_frame(path, ["mean"])) == 300
        with pytest.raises(rsnb.ProblemError):
            read_frame(path, ["mean", "absent"])
        gc.collect()
    assert not caught


def test_a_printed_dataframe(saved):
    table = pd.DataFrame(np.random.default_rng(1).normal(size=(50, 3)).round(6), columns=["a", "b", "g"])
    table.iloc[3, 1] = np.nan
    np.testing.assert_equal(
        read_frame(saved(table.to_string(index=False)), ["g"], others=True).to_numpy(), table.to_numpy()
    )


def test_a_rare_status_makes_no_summary(saved):
    frame = read_frame(saved("x,g,stop\n" + ("1,2,ok\n" * 99 + "1,,max\n") * 3), ["g"])
    assert (len(frame), frame["g"].isna().sum()) == (300, 3)
