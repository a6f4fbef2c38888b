import re
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

import rsnb
from rsnb.models.command import deck_cautions
from rsnb.models.decks import compact, filled, written

NUMBERS = st.floats(allow_nan=False, allow_infinity=False, min_value=-1e300, max_value=1e300)


@given(NUMBERS)
def test_numbers_fit_their_fields(value):
    assert len(written(value)) <= 20
    assert float(written(value)) == pytest.approx(value, rel=1e-12, abs=1e-320)
    assert len(written(value, 10)) <= 10
    assert "." in written(value, 10)
    assert float(written(value, 10)) == pytest.approx(value, rel=6e-3, abs=1e-320)


@given(NUMBERS, st.sampled_from([8, 16]))
def test_the_compact_form_fits_and_is_never_the_coarser(value, width):
    mantissa, exponent = re.fullmatch(r"(-?\d*\.\d*)([-+]\d+)?", text := compact(value, width)).groups()
    assert len(text) <= width
    assert abs(float(f"{mantissa}e{exponent or 0}") - value) <= abs(float(written(value, width)) - value)


@pytest.mark.parametrize(
    ("value", "text"),
    [(-1.23456e-10, "-.1235-9"), (2.1e11, "  2.1+11"), (0.123456789, ".1234568"), (0, "      0."), (250, "    250.")],
)
def test_nastrans_form(value, text):
    assert filled(b"MAT1    {{x:8 nastran}}", {"x": value}) == b"MAT1    " + text.encode()


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be", "utf-32-le", "utf-8"])
@pytest.mark.parametrize("mark", ["\ufeff", ""])
def test_a_template_keeps_its_encoding(tmp_path, encoding, mark):
    deck = (mark + "* Träger\r\nE = {{σ}}\r\n").encode(encoding)
    assert filled(deck, {"σ": 2.5}) == (mark + "* Träger\r\nE = 2.5\r\n").encode(encoding)
    (tmp_path / "deck").write_bytes(deck)
    command = rsnb.Command(run=["a"], templates=[tmp_path / "deck"])
    assert command.names(["x", "σ"]) == ["σ"]
    with pytest.raises(rsnb.ProblemError, match="unknown input 'σ'"):
        command.names(["x"])


@pytest.mark.parametrize("start", [b"\x89HDF\r\n\x1a\n\0\0", b"\xff\xfe\x01\x00\x02\x00", b"\x01\x02\x80"])
def test_a_binary_file_is_copied_as_it_is(tmp_path, start):
    (tmp_path / "mesh").write_bytes(data := start + b"{{\xfe\x03}} {{x:q}} {{x}}")
    command = rsnb.Command(run=["a", "{{x}}"], templates=[tmp_path / "mesh"])
    assert filled(data, {"x": 1}) == data
    assert list(deck_cautions(command, {"x": 1.0})) == [
        "mesh is a binary file, so it is copied with its {{x}} unchanged."
    ]


@pytest.mark.parametrize(
    ("field", "given", "caution"),
    [
        ("{{x:8}}", rsnb.Normal(mean=-1.23456e-10, std=1e-11), r"by up to (4\d|50)\.\d% of its standard deviation"),
        ("{{x:8 nastran}}", rsnb.Normal(mean=-1.23456e-10, std=1e-11), None),
        ("{{x:8}}", rsnb.Normal(mean=2e11, cov=0.08), None),
        ("{{x:8 nastran}}", rsnb.Normal(mean=123456.7, std=0.5), "change the unit.$"),
        ("{{x:8}}", -1.23456e-10, "2.8% of its value"),
        ("{{x:8}}", 0.0, None),
    ],
)
def test_coarse_rounding_is_pointed_out(field, given, caution):
    cautions = list(deck_cautions(rsnb.Command(run=["a", field]), {"x": given}))
    assert [bool(re.search(caution, sentence)) for sentence in cautions] == [True] * bool(caution)


def test_the_result_tells_of_coarse_rounding():
    command = rsnb.Command(run=[sys.executable, "-S", "-c", "print(100008.03 - {{x:8}})"])
    problem = rsnb.Problem(inputs={"x": rsnb.Normal(mean=1e5, std=4)}, limit_state=command)
    with pytest.warns(UserWarning, match="rounds x"):
        result = rsnb.analyze(problem, seed=1, precision=0.3)
    assert any("{{x:8}} rounds x" in note for note in result.notes)
