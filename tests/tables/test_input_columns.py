"""Every number of a table of inputs is used, agrees, is refused or is named in a note."""

import contextlib
import math
import random
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special, stats
from sheet_tools import as_aligned, as_csv, as_workbook

import rsnb
from rsnb.files.input_headers import HEADERS, TEXTS
from rsnb.files.input_rows import KINDS
from rsnb.files.input_table import parse_inputs

CUBES = [31.2, 35.5, 33.1, 29.8, 36.4]


def read(content):
    inputs, notes = parse_inputs(content)
    assert notes == []
    return inputs


def row(header, cells):
    return read(f"name;distribution;{header}\nx;{cells}")["x"]


@pytest.mark.parametrize("header", ["location", "shift", "threshold", "offset", "Location (h)", "Location parameter γ"])
def test_a_weibull_that_starts_late(header):
    shape = optimize.brentq(
        lambda k: special.gamma(1 + 2 / k) / special.gamma(1 + 1 / k) ** 2 - 1 - (200 / 450) ** 2, 1, 9
    )
    exact = stats.weibull_min(shape, 450, 450 / special.gamma(1 + 1 / shape)).cdf(500)
    life = read(f"name,distribution,mean,std,{header}\nlife,weibull,900,200,450")["life"]
    assert life.cdf(500) == pytest.approx(exact, rel=1e-9)


S355 = stats.lognorm(
    math.sqrt(math.log1p(0.07**2)), scale=355 * math.exp(special.ndtri(0.95) * math.sqrt(math.log1p(0.07**2)))
)


@pytest.mark.parametrize(
    ("header", "cells", "exact"),
    [
        ("Characteristic value;Fractile;CoV", "LN;355;5 %;7 %", S355),
        ("X_k [MPa];Quantile [%];V", "LN;355;5;0,07", S355),
        ("Char. value;p;cov", "LN;355;0.05;0.07", S355),
        ("Value (characteristic);percentile;cov", "LN;355;5;0.07", S355),
        ("5% fractile;95th percentile;cov", "LN;355;447;0.07", S355),
        ("Characteristic value (5 %);cov", "LN;355;0.07", S355),
        ("median;σ_ln", "lognormal;40;0,3", stats.lognorm(0.3, scale=40)),
        ("λ;ζ;shift", "lognormal;2;0,3;5", stats.lognorm(0.3, 5, math.exp(2))),
        ("Mean (ln x);Std (ln x)", "lognormal;2;0,3", stats.lognorm(0.3, 0, math.exp(2))),
        ("loc;scale;shape", "LN3;5;40;0,3", stats.lognorm(0.3, 5, 40)),
        ("median;std", "normal;4;2", stats.norm(4, 2)),
        ("loc;scale", "normal;4;2", stats.norm(4, 2)),
        ("Location u;Scale", "EV1;24;3", stats.gumbel_r(24, 3)),
        ("location;scale;max. of", "gumbel;24;3;50", stats.gumbel_r(24 + 3 * math.log(50), 3)),
        ("location;scale", "gumbel min;0;3", stats.gumbel_l(0, 3)),
        ("Shape k;Scale (m/s)", "weibull;2,1;9", stats.weibull_min(2.1, 0, 9)),
        ("shape;scale;minimum_of", "weibull;2;9;4", stats.weibull_min(2, 0, 4.5)),
        ("shape;scale;location", "Pearson III;3;2;-1", stats.gamma(3, -1, 2)),
        ("shape;rate", "gamma;3;0,5", stats.gamma(3, 0, 2)),
        ("rate;shift", "exponential;0,5;1", stats.expon(1, 2)),
        ("location;scale;ξ", "Generalised extreme value;20;4;0,1", stats.genextreme(-0.1, 20, 4)),
        ("threshold;scale;shape", "GPD;20;4;-0,1", stats.genpareto(-0.1, 20, 4)),
        ("location;scale;Degrees of freedom", "Student's t;1;2;5", stats.t(5, 1, 2)),
        ("scale;shift", "Rayleigh;2;1", stats.rayleigh(1, 2)),
        ("mean;std", f"Type II largest;{stats.invweibull(5).mean()};{stats.invweibull(5).std()}", stats.invweibull(5)),
        ("Test results", "normal;" + " ".join(map(str, CUBES)), stats.t(4, 33.2, stats.tstd(CUBES) * 1.2**0.5)),
    ],
)
def test_ways_to_state_a_distribution(header, cells, exact):
    probabilities = [1e-6, 0.3, 0.999]
    assert row(header, cells).ppf(probabilities) == pytest.approx(exact.ppf(probabilities), rel=1e-7)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("location;shape;data;scale", "weibull;900;200;2nd floor;IPE 300;01.03.2024;1:50"),
        ("shape;scale;location;median;skewness", "weibull;900;200;5,2;978;0;911;-0,27"),
        ("location;scale", "gumbel;900;200;810;156"),
        ("location;scale;5% fractile;Mean of ln", "lognormal;900;200;6,778;0,2196;612;"),
        ("shift;max of;shape;lower", "normal;900;200;0;1;0;-"),
        ("characteristic;test", "N;900;200;yield at 20 °C;EN 12390-3"),
        ("No.;cov", "gamma;900;200;1;#N/A"),
    ],
)
def test_columns_that_add_nothing_are_no_fault(header, cells):
    assert row(f"mean;std;{header}", cells) == row("mean;std", ";".join(cells.split(";")[:3]))


def test_a_characteristic_value_beside_the_mean_is_kept():
    assert row("mean;std;characteristic", "N;100;10;80").given["fractile"] == pytest.approx(stats.norm.cdf(-2))
    assert row("mean;std;characteristic;fractile", "N;100;10;83,6;5%") == rsnb.Normal(mean=100, std=10, fractile=0.05)


@pytest.mark.parametrize(
    ("header", "cells", "cause"),
    [
        ("mean;std;location", "normal;9;2;4", "location is 4, but the other parameters give 9"),
        ("mean;std;shift", "gumbel;9;2;4", "takes no shift"),
        ("mean;std;shape", "weibull;900;200;2", "shape is 2, but"),
        ("mean;std;skew", "gamma;9;3;1,5", "skewness is 1.5, but the other parameters give 0.66"),
        ("mean;std;characteristic;fractile", "N;100;10;90;5%", "5% fractile is 90, but"),
        ("mean;std;shift;location", "weibull;9;2;1;2", "shift and location differ"),
        ("mean;std;data", "N;30;2;1 2 3", "data has the mean 2"),
        ("mean;std;ofset", "weibull;9;2;4", "If it means shift"),
        ("mean;std;exceedance", "N;9;2;0,02", "'exceedance' is unknown"),
        ("mean;std;maximum of", "N;9;2;50 years", "maximum_of: expected a number"),
        ("mean;std;location", "weibull;9;2;about 4", "location: expected a number"),
        ("mean;std;shift", "weibull;9;2;4 to 5 h", "shift: expected a number"),
        ("location;scale;shape", "GEV;9;2;(0,15)", "shape: expected a number"),
        ("mean;std", "3-parameter Weibull;9;2", "needs a shift"),
        ("characteristic;cov", "LN;355;0,07", "needs mean and std; or .*characteristic, fractile and cov"),
        ("mean;std;shape", "GEV;9;2;0,1", "needs location, scale and shape"),
        ("characteristic;cov;fractile", "N;3;0,1;0,1\ny;N;3;0,1;5", "0.1 is ambiguous"),
        ("data", "N;1 200 1 350 1 280", "ambiguous"),
        ("data;mean;std", "N;31,2,33,5,30,1;;\ny;N;;1,5;0,5", "ambiguous"),
        ("data", "N;31 3O 32", "data: expected a number; got '3O'"),
        ("data", "N;1 2 4\nx;N;1 2 4", "data: expected a number"),
        ("mean;std;lower", "N;9;2;#N/A", "lower: .*error value '#N/A'"),
        ("mean;std", ";9;#N/A", "std: .*error value"),
        ("mean;std;location", "weibull;9;2;#REF!", "location: .*error value"),
        ("mean", "#REF!;9", "distribution: .*#REF!"),
    ],
)
def test_refusals(header, cells, cause):
    with pytest.raises(rsnb.ProblemError, match=cause):
        row(header, cells)


def test_a_row_that_starts_with_an_error_value_is_no_comment():
    with pytest.raises(rsnb.ProblemError, match=r"row 2: R: mean: .*#DIV/0!"):
        read("mean,name,type,std\n#DIV/0!,R,N,1\n3,S,N,1")


def test_numbers_that_are_passed_over_are_named(tmp_path):
    (tmp_path / "t.csv").write_bytes(
        b"name,type,mean,std,bias,factor,shift\nR,N,3,1,1.1,1.5,\nk,fixed,2,,,,7\nS,,,,4,,"
    )
    with pytest.warns(UserWarning) as caught:
        assert rsnb.read_inputs(tmp_path / "t.csv") == {"R": rsnb.Normal(mean=3, std=1), "k": 2}
    for warning, cause in zip(caught, ["'bias'", "'factor'", "Row 3, k: .* shift", "passed over: 4"], strict=True):
        assert re.search(cause, str(warning.message))


def test_formulas_in_a_workbook():
    rows = [["name", "type", "mean", "std", "lower"], ["R", "", 30, "=C2/10"], ["S", "N", 3, 1, "=1-1"]]
    for table, cause in ((rows[:2], "row 2: R: std"), (rows[::2], "row 2: S: lower")):
        with pytest.raises(rsnb.ProblemError, match=f"{cause}: the formula .* has no saved value"):
            read(as_workbook(table))
    empty_text = [(b'<c r="E2">', b'<c r="E2" t="str">')]
    assert read(as_workbook(rows[::2], replace=empty_text)) == {"S": rsnb.Normal(mean=3, std=1)}


def test_merged_cells():
    rows = [["name", "type", "mean", "std", "Bounds", ""], ["", "", "", "", "min", "max"], ["Loads"]]
    rows += [["G", "N", 5, 1, 0], ["Q", "", 7], ["k", "constant", 2]]
    found = read(
        as_workbook(rows, ["A1:A2", "B1:B2", "C1:C2", "D1:D2", "E1:F1", "A3:F3", "B4:B5", "D4:D5", "E4:E5", "C6:F6"])
    )
    assert found == {"G": rsnb.Normal(mean=5, std=1, lower=0), "Q": rsnb.Normal(mean=7, std=1, lower=0), "k": 2}
    with pytest.raises(rsnb.ProblemError, match="row 2: R: std: its cell is merged"):
        read(as_workbook([["name", "type", "mean", "std"], ["R", "", 30]], ["C2:D2"]))


@pytest.mark.parametrize(
    "content",
    [
        'name,type,values,probabilities\nn,discrete,"1,2,4","0.25,0.5,0.25"',
        'name,type,values,p\nn,discrete,"[1, 2, 4]",1/4 1/2 1/4',
        "name\ttype\tvalue\tprobability\nn\tDiscrete\t1; 2; 4\t25 % 50 % 25 %",
        "name;type;value;probability [%]\nn;discrete;1;25\n;;2;50\nn;discrete;4;25",
        "name;type;prob 3;value 1;value 3;value 2;prob 1;prob 2\nn;discrete;0,25;1;4;2;0,25;0,5",
        as_workbook(
            [["name", "type", "values", "pmf"], ["n", "discrete", 1, 0.25], ["", "", 2, 0.5], ["", "", 4, 0.25]],
            ["A2:A4"],
        ),
    ],
)
def test_a_discrete_input(content):
    assert read(content) == {"n": rsnb.Discrete(values=[1, 2, 4], probabilities=[0.25, 0.5, 0.25])}


@pytest.mark.parametrize(
    "content",
    [
        'name;type;data\nfc;LN;"31,2; 35,5; 33,1; 29,8; 36,4"',
        "name;type;data\nfc;LN;31,2;35,5;33,1;29,8;36,4",
        "name;type;measurements\nfc;LN;31,2, 35,5, 33,1, 29,8, 36,4",
        'name,type,values\nfc,LN,"31.2,35.5,33.1,29.8,36.4"',
        'name,type,data\nfc,LN,"31.2\n35.5\n33.1\n29.8\n36.4"',
        as_workbook([["name", "type", "tests"], ["fc", "LN", *CUBES]]),
        as_workbook([["name", "type", *(f"Test {n}" for n in range(1, 7))], ["fc", "LN", *CUBES]]),
        as_csv([["name", "type", "data"], *(["fc", "LN", cube] for cube in CUBES)]),
    ],
)
def test_test_results(content):
    assert read(content) == {"fc": rsnb.Lognormal(data=CUBES)}


TABLE = [
    [
        "name",
        "distribution",
        "mean",
        "cov",
        "characteristic",
        "fractile",
        "location",
        "scale",
        "data",
        "unit",
        "description",
    ],
    ["c", "lognormal", "", 0.25, 12.5, 0.05, "", "", "", "kPa", "cohesion"],
    ["v", "gumbel", "", "", "", "", 24.5, 3, "", "m/s", "wind"],
    ["φ", "weibull", 32, 0.1, "", "", 20, "", "", "°", "friction angle"],
    ["fc", "normal", "", "", "", "", "", "", " ".join(map(str, CUBES)), "MPa", "cubes"],
    ["d", "constant", 25.4, "", "", "", "", "", "", "mm", "#8 bar"],
]


@pytest.mark.parametrize(
    "save",
    [
        as_csv,
        as_workbook,
        as_aligned,
        lambda rows: as_csv(rows, ";", "utf-16").decode("utf-16").replace(".", ",").encode("utf-16"),
        lambda rows: as_csv(rows, "\t").decode().replace(".", ","),
    ],
)
def test_any_order_of_columns_and_way_of_saving(save):
    expected = {
        "c": rsnb.Lognormal(characteristic=12.5, fractile=0.05, cov=0.25, unit="kPa", description="cohesion"),
        "v": rsnb.Gumbel(location=24.5, scale=3, unit="m/s", description="wind"),
        "φ": rsnb.Weibull(mean=32, cov=0.1, shift=20, unit="°", description="friction angle"),
        "fc": rsnb.Normal(data=CUBES, unit="MPa", description="cubes"),
        "d": 25.4,
    }
    rng, width = random.Random(1), len(TABLE[0])
    for first in range(width):
        order = [first, *rng.sample([place for place in range(width) if place != first], width - 1)]
        found = read(save([[cells[place] for place in order] for cells in TABLE]))
        assert found == expected
        assert (found["d"].unit, found["d"].description) == ("mm", "#8 bar")


@pytest.mark.parametrize(
    ("encoding", "texts"),
    [
        ("cp1250", ["Ciężar własny", "Wytrzymałość żółć", "Obciążenie śniegiem", "Gęstość", "Siła", "Moduł Younga"]),
        (
            "cp1250",
            ["Zatížení větrem", "Součinitel tření", "Průřez", "Nejvyšší příští", "Tloušťka", "Šířka", "Součinitel"],
        ),
        ("cp1250", ["Hőmérséklet", "Erő", "Sűrűség", "Čvrstoća čelika", "Opterećenje", "Rezistenţă", "Încărcare"]),
        ("iso8859-2", ["Obciążenie śniegiem", "Zatížení větrem"]),
        ("cp1254", ["Akma dayanımı, yoğunluk"]),
        ("cp1252", ["Größe in m³, ±5 °C", "Limite d'élasticité, modèle, arête, nœud", "Año, ¿tensión?", "Ø 20, ø16"]),
        (
            "cp1252",
            ["Pressão, tensões", "Densità è più", "Søjle, bjælke på", "Größe à la Müller, Señor", "Støbt højde"],
        ),
    ],
)
def test_latin_code_pages(encoding, texts):
    for text in texts:
        assert read(f"name;type;mean;sd;note\nR;N;3;1;{text}".encode(encoding))["R"].description == text


@pytest.mark.parametrize(
    ("header", "cells", "note"),
    [
        ("mean;std;location", "weibull;900;200;450 h", "'location' holds numbers"),
        ("mean;std;fractile", "N;30;3;25,07", "percentages or values"),
        ("mean;std;data", "N;2;1;1 2 3", "data only confirms"),
        ("location;scale;Shape k", "GEV;9;2;0,1", "Hosking"),
    ],
)
def test_doubts_get_a_note(header, cells, note):
    (found,) = parse_inputs(f"name;distribution;{header}\nx;{cells}")[1]
    assert note in found


@given(
    st.sampled_from(KINDS),
    st.sampled_from(["mean;std", "mean;cov", "scale;shape", "lower;upper", "location;scale", "values;probabilities"]),
    st.lists(st.sampled_from([role for role in HEADERS if role not in TEXTS]), max_size=3, unique=True),
    st.lists(st.sampled_from(["3", "0.2", "5", "0", "-1", "1e30", "1e-30", "inf", "", "0.5 0.5", "1 2 4"]), min_size=5),
)
@settings(max_examples=400)
def test_any_row_gives_an_input_or_a_problem_error(kind, pair, others, cells):
    header = ["name", "distribution", *pair.split(";"), *others]
    with contextlib.suppress(rsnb.ProblemError):
        assert list(parse_inputs(as_csv([header, ["x", kind, *cells][: len(header)]]))[0]) == ["x"]


def test_a_list_in_aligned_columns_does_not_fill_the_empty_ones():
    rows = [["name", "type", "mean", "std", "data"], ["fc", "N", "", "", "31 35 33"]]
    assert read(as_aligned(rows)) == {"fc": rsnb.Normal(data=[31, 35, 33])}
