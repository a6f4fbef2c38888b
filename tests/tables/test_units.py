"""Units in headings and in a row below them: none is converted, so none may be passed over."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.special import ndtri

import rsnb
from rsnb.files.input_table import parse_inputs
from rsnb.tables.units import check_unit, clash, units_of

BAR = rsnb.Problem(
    inputs={
        "F": rsnb.Normal(mean=100, std=20, unit="kN"),
        "b": rsnb.Constant(9, unit="cm"),
        "t": rsnb.Constant(1, unit="cm"),
    },
    limit_state="30 * b * t - F",
)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("MPa", "N/mm2"),
        ("kN/m", "N / mm"),
        ("kNm", "kN·m"),
        ("kPa", "kN m⁻²"),
        ("ksi", "kip/in^2"),
        ("kNm/m", "kN"),
        ("degrees", "º"),
        ("kN-m", "KNM"),
        ("kip-ft", "Kips·ft"),
        ("Mpa", "MPa"),
        ("m·N", "N m"),
        ("-", "–"),
    ],
)
def test_spellings_of_one_unit(one, other):
    check_unit("x", one, other)
    assert not clash(one, other)


@pytest.mark.parametrize(
    ("one", "other"), [("MPa", "ksi"), ("mm⁴", "cm4"), ("Nmm", "kNm"), ("t", "kN"), ("°", "rad"), ("mN", "MN")]
)
def test_units_of_another_size(one, other):
    assert clash(one, other)
    with pytest.raises(rsnb.ProblemError, match="no unit is converted"):
        check_unit("x", one, other)


def test_unknown_units_must_be_written_alike():
    check_unit("x", "Zoll / s", "Zoll/s")
    assert not clash("Zoll", "mm") and not clash("live", "kN")
    with pytest.raises(rsnb.ProblemError, match="is in Zoll, but the input is in mm"):
        check_unit("x", "Zoll", "mm")


def test_where_a_heading_has_its_unit():
    header = ["R (28 d) [MPa]", "W [cm³] (elastic)", "W (y-y)", "Mean / m", "F (kN)", "I", "mass"]
    assert units_of(header, []) == ["MPa", "cm³", "", "m", "kN", "", ""]
    assert units_of(header[-2:], [["inertia", "weight"], ["×10⁶ mm⁴", "kg/m"]]) == ["×10⁶ mm⁴", "kg/m"]


def picked(tmp_path, text, cost="b * t"):
    (tmp_path / "bars.csv").write_text(text, "utf-8")
    return rsnb.design(BAR, catalogue=tmp_path / "bars.csv", cost=cost, target_beta=3.8, seed=1)


def test_a_catalogue_that_starts_with_a_key(tmp_path):
    best = picked(tmp_path, "b [cm],t\n4,1\n4,1.5\n7,1\n")
    assert (best.values.name, best.values.to_dict(), best.cost) == ("4 × 1.5", {"b": 4, "t": 1.5}, 6)
    assert best.result.beta == pytest.approx(4, abs=0.01)
    indexed = pd.DataFrame({"b": [4, 6.5]})
    assert rsnb.design(BAR, catalogue=indexed, cost="b", target_beta=3.8, seed=1).values["b"] == 6.5


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("B,t\n4,1\n7,1\n", "'B' would not set the input 'b'"),
        ("b [mm],t\n40,1\n70,1\n", "'b' is in mm, but the input is in cm"),
        ("bar,b,t\n-,cm,[mm]\np,4,10\nq,7,10\n", "'t' is in mm, but the input is in cm"),
        ("bar,b,t\n-,cm,Zoll\np,4,1\nq,7,1\n", "'t' is in Zoll"),
        ("bar,t,F.cov [%]\np,1,7\nq,2,7\n", "takes fractions"),
        ("bar,b,price\np,4,1\nq,7,\n", "row 'q': cost is not a finite number"),
    ],
)
def test_catalogues_that_would_mislead(tmp_path, text, cause):
    with pytest.raises(rsnb.ProblemError, match=cause):
        picked(tmp_path, text, "price" if "price" in text else "t")


def test_a_row_of_words_is_no_row_of_units(tmp_path):
    assert picked(tmp_path, "bar,b,t\nName,width,thickness\n,cm,cm\np,4,1\nq,7,1\n").values.name == "q"


@pytest.mark.parametrize("head", ["test,R [kN]", "test,R\n-,kN"])
def test_test_results_in_another_unit(tmp_path, head):
    (tmp_path / "tests.csv").write_text(f"{head}\n1,52\n2,47\n3,58\n4,50\n")
    row = 'limit_state = "R - 9"\n[inputs.R]\ndistribution = "normal"\ndata = { file = "tests.csv", column = "R" }\n'
    (tmp_path / "p.toml").write_text(row + 'unit = "kip"')
    with pytest.raises(rsnb.ProblemError, match="'R' is in kN, but the input is in kip"):
        rsnb.Problem.read(tmp_path / "p.toml")


def by_runs(path, head, loads, stresses):
    path.write_text(head + "".join(f"\n{a:.5g},{b:.5g}" for a, b in zip(loads, stresses, strict=True)))
    inputs = {"F": BAR.inputs["F"], "fy": rsnb.Constant(320, unit="MPa")}
    problem = rsnb.Problem(inputs=inputs, model=rsnb.RunTable(path, outputs=["s"]), modes={"yielding": "fy - s"})
    return rsnb.analyze(problem, seed=1, indices=[])


@pytest.mark.filterwarnings("ignore::rsnb.AccuracyWarning")
def test_runs_in_other_units_and_runs_that_contradict_each_other(tmp_path):
    path, loads = tmp_path / "runs.csv", np.linspace(-20, 220, 25)
    result = by_runs(path, "F,s\nkN,N/mm2", loads, 2 * loads)
    assert -ndtri(result.pf) == pytest.approx(3, abs=0.01) and not any("mode" in note for note in result.notes)
    with pytest.raises(rsnb.ProblemError, match="'F' is in N, but the input is in kN"):
        by_runs(path, "F,s\nN,MPa", 1e3 * loads, 2 * loads)
    assert "yielding has s in ksi beside fy in MPa" in " ".join(by_runs(path, "F,s [ksi]", loads, 0.29 * loads).notes)
    notes = by_runs(path, "F,s", [*loads, 100], [*2 * loads, 20]).notes
    assert any("differ in s, and are averaged: 14, 27." in note for note in notes)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("mean,std [%]\nx,normal,300,10", "belongs in a column cov"),
        ("mean,std\n,,,%\nx,normal,300,10", "belongs in a column cov"),
        ("mean [m],std [mm]\nx,normal,0.3,5", r"'mean \[m\]' is in m and 'std \[mm\]' in mm"),
        ("mean,std\n,,kN,N\nx,normal,3,500", "'mean' is in kN and 'std' in N"),
        ("Mean / m,Std / mm\nx,normal,0.3,5", "is in m and 'Std / mm' in mm"),
        ("mean,std [mm],unit\nx,normal,0.3,5,m", "'mean' is in m and"),
        ("mean,unit,std,unit\nx,normal,200,kN,0.03,MN", "'mean' is in kN and 'std' in MN"),
        ("data\nx,normal,31.2\n,,2026-05-30 00:00:00\n,,33.1\n,,29.8", "2026-05-30"),
        ("X_k,mean/X_k,cov\nx,normal,100,1.15,0.1", "needs"),
        ("nominal,Mean / nominal,cov\nx,normal,100,1.15,0.1", "needs"),
        ("Nominal value,mean (relative to nominal),cov\nx,normal,100,1.15,0.1", "needs"),
        ("mean,std (rel.)\nx,normal,300,0.1", "std or cov is missing"),
    ],
)
def test_headers_of_inputs_that_would_mislead(text, cause):
    with pytest.raises(rsnb.ProblemError, match=cause):
        parse_inputs(f"name,distribution,{text}")


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("mean,σ/μ\nx,normal,30,0.1", ""),
        ("Mean / nominal value,std\nx,normal,30,3", ""),
        ("Mean (MPa),std\nx [GPa],normal,30,3", "given both as GPa and as MPa"),
        ("mean / MPa,std / MPa\nx,normal,30,3", ""),
        ("Mean (MPa),Std (N/mm²)\nx,normal,30,3", ""),
        ("Mean (μ),Std (σ),unit\nx,normal,30,3,mm", ""),
        ("mean [%],std [%]\nx,normal,30,3", ""),
        ("mean,std [%],unit\nx,normal,30,3,%", ""),
        ("mean,std,mean/nominal\nx,normal,30,3,1.1", "'mean/nominal' holds numbers"),
        ("mean [10³],std [10³]\nx,normal,30,3", "scales its numbers"),
        ("mean,std,unit\nx [kN],normal,30,3,N", "given both as N and as kN"),
        ("mean [m],std [m],unit\nx,normal,30,3,mm", "given both as mm and as m"),
        ("Mean (MPa),cov\nx [MPa],normal,30,0.1", ""),
        ("mean,std\n,,of ln x,of ln x\nx,normal,30,3", "scales its numbers"),
    ],
)
def test_headers_of_inputs_that_are_read(text, note):
    inputs, notes = parse_inputs(f"name,distribution,{text}")
    assert (inputs["x"].mean, inputs["x"].std) == (30, 3)
    assert note in notes[0] if note else not notes


@pytest.mark.parametrize("style", ['0"%"', r"0.0\%"])
def test_a_percent_sign_that_is_only_shown(tmp_path, style):
    book = openpyxl.Workbook()
    for row in ["name", "distribution", "mean", "cov"], ["w", "normal", 12, 2]:
        book.active.append(row)
    book.active["C2"].number_format = book.active["D2"].number_format = style
    book.save(tmp_path / "in.xlsx")
    assert rsnb.read_inputs(tmp_path / "in.xlsx")["w"] == rsnb.Normal(mean=12, cov=0.02)
