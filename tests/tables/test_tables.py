import contextlib
import io
import os

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rsnb
from rsnb.files.input_table import parse_inputs
from rsnb.tables import disk

EXPECTED = {"F": ("gumbel", 55000, 5500), "σ_y": ("lognormal", 1250.5, 100.04), "t": ("normal", 0.00125, 0.0000625)}
PLAIN = "name,distribution,mean,cov\nF,gumbel,55000,0.1\nσ_y,lognormal,1250.5,0.08\nt,normal,0.00125,0.05\n"


def read(content, encoding="utf-8"):
    return parse_inputs(content.encode(encoding) if isinstance(content, str) else content, "t.csv")[0]


def summary(inputs):
    return {name: (marginal.kind, marginal.mean, marginal.std) for name, marginal in inputs.items()}


def workbook(*sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
        for cell in sheet["E"]:
            cell.number_format = "0%"
    book.save(data)
    return data.getvalue()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(encoding, end):
    assert summary(read(PLAIN.replace("\n", end), encoding)) == EXPECTED


def test_a_windows_code_page():
    assert read("name;type;mean;sd;unit\nÄ;N;0,5;0,1;m²", "cp1252") == {"Ä": rsnb.Normal(mean=0.5, std=0.1, unit="m²")}


@pytest.mark.parametrize(
    ("encoding", "words"),
    [("cp1251", "Предел текучести стали"), ("cp1253", "Όριο διαρροής του χάλυβα"), ("cp932", "鋼材の降伏点です")],
)
def test_code_pages_of_other_scripts(encoding, words):
    assert read(f"name;type;mean;sd;note\nR;N;3;1;{words}", encoding)["R"].description == words


def test_a_stray_byte_spoils_only_itself():
    marginal = read("name;type;μ;σ;note\nσ_y;N;3;1;Größe".encode() + b"\xff")["σ_y"]
    assert (marginal.std, marginal.description) == (1, "Größe\ufffd")


@pytest.mark.parametrize(
    "text",
    [
        "Hall 2, rev. B;;;\n;;;\nVariable;Distribution;Mean;COV\nF;Type I largest;55.000;10 %\n;;;\nσ_y;LN;1.250,5;"
        "8 %\nt;Gaussian;1,25E-03;5%\nFrom the 2019 survey;;;",
        "Random variable\tType\tMean value\tStd. dev.\nF (N)\tGUMBEL\t55\u00a0000\t5 500\nσ_y [MPa]\t"
        "log-normal\t1 250.5\t100.04\nt / m\tNormal\t1.25×10^-3\t6.25 × 10⁻⁵",
        'name, dist, mean, CoV (%)\n"F", gumbel, "55,000", 10\n# steel\nσ_y, Log Normal, "1,250.50", 8\n'
        "t, N, 1.25D-03, 5",
        "sep=;\nName;Symbol;Law;μ;σ;CV;\nLoad on top;F;EV1;55'000;;0.1;\nYield;σ_y;lognormal;1250.5;100.04;0.08;\n"
        "Wall;t;normal;.00125;6.25e-5;–;",
        "name   distribution   mean   variance\nF   gumbel max   55000   30250000\nσ_y   lognormal   1250.5"
        "   10008.0016\nt   normal   0.00125   3.90625e-9",
        "| name | distribution | mean | cov |\n|---|---|---|---|\n| F | gumbel | 55000 | 0.1 |\n"
        "| σ_y | lognormal | 1250.5 | 0.08 |\n| t | normal | 0.00125 | 0.05 |",
    ],
)
def test_ways_of_typing(text):
    found = summary(read(text))
    assert list(found) == list(EXPECTED)
    for name, expected in EXPECTED.items():
        assert found[name] == (expected[0], *(pytest.approx(number, rel=1e-12) for number in expected[1:]))


def test_a_workbook():
    rows = [["Inputs"], [], [None, "Input", "Distribution", "μ", "CoV [%]"], [None, "F", "Gumbel", "55000", 0.1]]
    rows += [[None, "σ_y", "LN", 1250.5, 0.08], [None, "t", "N", 0.00125, 0.05]]
    assert summary(read(workbook([["Read me"]], rows))) == EXPECTED
    with pytest.raises(rsnb.ProblemError, match="each hold such a table"):
        read(workbook(rows, rows))


def test_every_kind_of_row():
    found = read(
        "name,distribution,mean,std,min,max,mode\nc,deterministic,4,,,,\nk,,5,,,,\nu,uniform,,,1,3,\nv,uniform,2,1,,,\n"
        "e,exponential,3,1,,,\nt,triangular,,,0,4,1\nb,beta,4,2,0,10,\nn,normal,1,1,0,inf,"
    )
    assert found.pop("v").support == pytest.approx((2 - 3**0.5, 2 + 3**0.5))
    assert found == {
        "c": 4, "k": 5, "u": rsnb.Uniform(lower=1, upper=3), "e": rsnb.Exponential(mean=3, lower=2),
        "t": rsnb.Triangular(lower=0, mode=1, upper=4), "b": rsnb.Beta(mean=4, std=2, lower=0, upper=10),
        "n": rsnb.Normal(mean=1, std=1, lower=0),
    }  # fmt: skip


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name;type;mean;std\nR;N;300;30\nF;N;55,000;6,000", "row 3: F: mean: '55,000' is ambiguous"),
        ("name\ttype\tmean\tstd\nF\tN\t55.000\t6.000", "row 2.*ambiguous"),
        ("name,type,mean,std\nR,N,1,1\n\nR,N,2,1", "row 4: the name 'R' is given twice.*row 2"),
        ("name,type,mean,std,cov\nR,N,300,30,0.15", "row 2: R: std and cov disagree"),
        ("name,type,mean,cov\nR,N,300,10", "row 2.*10%"),
        ("name,type,mean,std\nR,N,300,10%", "row 2.*column cov"),
        ("name,type,mean,std\nR,N,0,5,0,1", "row 2 has more cells"),
        ("name,type,mean,std\nR,N,3OO,1", "row 2: R: mean: expected a number"),
        ("name,type,mean,std\nR,,300,1", "distribution is missing"),
        ("name,type,mean,std\nR,N,,", "std or cov is missing"),
        ("name,type,mean,std,lowr\nR,N,3,1,0", "'lowr' is unknown"),
        ("name,type,mean,min,max\nR,U,5,0,4", "other parameters give 2"),
        ("a,b\n1,2", "no row holds headers"),
        ("", "no row holds headers"),
        (b"PK\x03\x04broken", "not a readable"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(rsnb.ProblemError, match=f"t.csv: .*{cause}"):
        read(text)


def test_a_problem_file_can_name_a_table(tmp_path):
    (tmp_path / "inputs.csv").write_text(PLAIN, encoding="utf-8")
    (tmp_path / "p.toml").write_text('limit_state = "σ_y - F * t"\ninputs = "inputs.csv"', encoding="utf-8")
    assert summary(rsnb.Problem.read(tmp_path / "p.toml").inputs) == EXPECTED


@given(st.sampled_from([PLAIN.encode(), workbook([row.split(",") for row in PLAIN.split()])]), st.data())
@settings(max_examples=600)
def test_any_damage_gives_inputs_or_a_problem_error(content, data):
    for _ in range(data.draw(st.integers(1, 4))):
        place = data.draw(st.integers(0, len(content)))
        piece = data.draw(st.binary(max_size=2) | st.sampled_from([b",", b";", b'"', b"\n", b"%", b"e999", b"-", b"0"]))
        content = content[:place] + piece + content[place + data.draw(st.integers(0, 6)) :]
    with contextlib.suppress(rsnb.ProblemError):
        assert read(content)


def test_a_problem_file_that_was_copied_with_its_code_fence(tmp_path):
    text = '```toml\nlimit_state = "3 - x"\n[inputs]\nx = { distribution = "normal", mean = 0, std = 1 }\n```\n'
    (tmp_path / "p.toml").write_text(text, encoding="utf-8")
    assert rsnb.Problem.read(tmp_path / "p.toml").inputs == {"x": rsnb.Normal(mean=0, std=1)}


@pytest.mark.parametrize("refusals", [2, 9])
def test_a_file_that_another_program_holds_is_replaced_later_or_kept(tmp_path, monkeypatch, refusals):
    attempts, replace, path = iter(range(99)), os.replace, tmp_path / "p.toml"

    def as_on_windows(draft, target):
        if next(attempts) < refusals:
            raise PermissionError(13, "Access is denied")
        replace(draft, target)

    path.write_bytes(b"old")
    monkeypatch.setattr(os, "replace", as_on_windows)
    monkeypatch.setattr(disk, "REPLACE_WAITS", (0, 0, 0))
    refused = pytest.raises(rsnb.ProblemError, match="open in another program")
    with refused if refusals > 3 else contextlib.nullcontext(), disk.replacing(path) as file:
        file.write(b"new")
    assert {file.name: file.read_bytes() for file in tmp_path.iterdir()} == {
        "p.toml": b"old" if refusals > 3 else b"new"
    }
