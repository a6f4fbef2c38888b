"""A pattern gives the number that the solver printed, or the run fails."""

import math
import random
import re

import pytest

from rsnb.models.reading import Unreadable, parsed, value_in


def read(text, pattern, which=None):
    try:
        return value_in(text, "out", pattern, which)
    except Unreadable:
        return None


@pytest.mark.parametrize(
    ("text", "value"),
    [("1.0D+03", 1000), (" -.5e-2\n", -0.005), ("0.25-100", 2.5e-101), ("7", 7), ("1.5+3", 1500), ("-.12-9", -1.2e-10)],
)
def test_numbers_of_fortran_and_nastran(text, value):
    assert parsed(text) == value


@pytest.mark.parametrize(
    ("printed", "pattern"),
    [
        ("U = -0.029", r"U =.*?([\d.]+)"),
        ("U = −0.029", r"U =.*?([-\d.]+)"),
        ("U = 0.02", r"U = (\d+)"),
        ("U = .02", r"U.*?(\d+)"),
        ("U = 20.1", r"U.*(\d\.\d+)"),
        ("U = -12.500", r"U.*(\d\.\d{3})"),
        ("U = -12.500", r"U.*(\S{5})"),
        ("U =-2.500", r"U.{3}(\d\.\d{3})"),
        ("U = 1.23456", r"U = (\d\.\d{3})"),
        ("U = 1.5+3", r"([-0-9.]+)"),
        ("U = 1.5E-03", r"U.*([-+]\d+)"),
        ("U = 1.5E 03", r"U = ([\d.]+)"),
        ("U = 1.2345-3", r"U = (.{5})"),
        ("U = 1.#INF", r"U = ([-0-9.]+)"),
        ("U = 1,5E-03", r"U = ([-0-9.]+)"),
        ("Node 1, U = 1,5", r"Node 1, U = ([-0-9.]+)"),
        ("U = 1,234.5", r"U = ([-0-9.]+)"),
        ("U = 1.234,5", r"U = ([-0-9.]+)"),
        ("U = 1'234.5", r"U = ([-0-9.]+)"),
        ("U = 1.5 x 10^3", r"U = (\S+)"),
        ("1.25012.500", r"^(\d+\.\d+)"),
    ],
)
def test_a_piece_of_a_number_is_refused(printed, pattern):
    with pytest.raises(Unreadable, match=r"takes only|matches 2 times"):
        value_in(printed, "out", pattern, None)
    assert read(printed, pattern, "first") is read(printed, pattern, "last") is None


@pytest.mark.parametrize(
    ("printed", "pattern", "value"),
    [
        ("U = -0.029", r"U = -?([\d.]+)", 0.029),
        ("U is 12.", r"U is (\d+)", 12),
        ("U = 12, V = 3", r"U = (\d+)", 12),
        ("U = 1.5mm", r"U = ([\d.]+)", 1.5),
        ("U....1.5", r"U\.+(\d\S+)", 1.5),
        ("U = 1.2500", r"U = (\d\.\d{2})", 1.25),
        ("1.25E+00-2.50E+00", r"E\+00(-\S+)", -2.5),
        ("1.25E+002.50E+00", r"^(.{8})", 1.25),
        ("1.25E+002.50E+00", r"^.{8}(.{8})", 2.5),
        ("1.250-2.500", r"^([\d.]+)", 1.25),
        ("1.2502.500", r"^.{5}(.{5})", 2.5),
        ("1.2502.500", r"^(.{5})", 1.25),
        ("1.2502.500", r"^(\d\.\d{3})", 1.25),
        ("1.2502.500", r"(\d\.\d{3})$", 2.5),
        ("  10112.50000", r"^.{5}(\S+)", 12.5),
        ("  10112.50000", r"(.{8})$", 12.5),
        ("12.50000101", r"^(.{8})", 12.5),
        ("123456", r"^(\d{3})\d{3}", 123),
        ("123456", r"^\d{3}(\d{3})", 456),
        ("1.2345+32.5000-3", r"^.{8}(.{8})", 0.0025),
        ("1,5", r"^(\d+),", 1),
        ("1,5", r"^([^,]+)", 1),
        ("1,5E-03", r"^1,(\S+)", 0.005),
        ("23,125.5", r",([\d.]+)$", 125.5),
        ("U=1.5,2.5", r"U=([\d.]+)", 1.5),
        ("U=1,2,3", r"U=(\d+)", 1),
    ],
)
def test_fields_that_a_pattern_separates(printed, pattern, value):
    assert value_in(printed, "out", pattern, None) == value


DIVERGED = ["NaN", "-nan", "-nan(ind)", "Infinity", "+Inf", "********", "1.#INF", "-1.#IND00e+000", "diverged", ""]


@pytest.mark.parametrize("pattern", [r"U = +([-+0-9.Ee]+)", r"U =\s*(\d\.\d+E[-+]\d\d)", r"(?s).*U = +([\d.E+-]+)"])
@pytest.mark.parametrize("last", DIVERGED)
def test_a_diverged_run_does_not_give_its_previous_increment(pattern, last):
    steps = "step 1 U =  1.000E-03\nstep 2 U =  2.000E-03\n"
    assert read(steps, pattern, "last") == 0.002
    for line in (f"U =  {last}", f"U ={last}"):
        assert read(f"{steps}step 3 {line}\nend\n", pattern, "last") is None
    assert read(f"step 0 U =  {last}\n{steps}", pattern, "last") == 0.002


@pytest.mark.parametrize(
    ("printed", "pattern", "which"),
    [
        ("U = NaN\nU = 2.0", r"U = ([\d.]+)", "first"),
        ("U = 2.0\nU = NaN", r"U = ([\d.]+)", None),
        ("U = 2.0\nU = -3.0", r"U = ([\d.]+)", "last"),
        ("U = NaN at step 12", r"U.*?([\d.]+)", None),
        ("inf norm 2.0\ninf norm NaN", r"inf norm ([\d.]+)", "last"),
        (" 23  1.000  2.000\n 23    NaN    NaN", r"^ 23 +[\d.]+ +([\d.]+)", "last"),
        (" 23  1.000  2.000\n 23**************", r"^ 23 +[\d.]+ +([\d.]+)", "last"),
        ("   1.000\n********", r"^ *([\d.]+)$", "last"),
        ("TIP\n 1.0\nTIP\n NaN", r"TIP\s+([\d.]+)", "last"),
    ],
)
def test_no_record_is_passed_over(printed, pattern, which):
    with pytest.raises(Unreadable, match="passes over"):
        value_in(printed, "out", pattern, which)


@pytest.mark.parametrize(
    ("printed", "pattern"),
    [
        ("U = 1.5\nV = NaN\nMAXU = none\ninfo: done", r"^U = ([\d.]+)"),
        ("U = 1.5\n" + "*" * 60 + "\n** END **", r"([\d.]+)"),
        ("stress 1.5\nstress analysis complete", r"stress ([\d.]+)"),
        (" 23 1.5\n 24 NaN", r"^ 23 +([\d.]+)"),
        ("*** U = 1.5 ***\n*** END ***", r"\*\*\* U = ([\d.]+)"),
        ("U NaN 1.5", r"U \S+ (\S+)"),
    ],
)
def test_other_lines_do_no_harm(printed, pattern):
    assert value_in(printed, "out", pattern, "last") == 1.5


def printed_forms(value, digits):
    """Pairs of a text and the number that it means."""
    fixed, scientific = f"{value:.{digits}f}", f"{value:.{digits}E}"
    mantissa, exponent = scientific.split("E")
    power = int(exponent)
    fortran = f"{'-' * (value < 0)}0.{re.sub(r'[-.]', '', mantissa)}"  # E12.4 prints 0.1250E+02
    scientific_forms = [
        *(scientific, scientific.lower(), f"{value:+.{digits}e}", f"{mantissa}e{power:+04d}"),  # C
        *(f"{fortran}{letter}{power + 1:+03d}" for letter in "EDQ"),
        *(
            f"{fortran}{power + 1:+04d}",
            f"{fortran}E{power + 1: 03d}",
            f"{fortran}E{power + 1:+03d}".replace("0.", "."),
        ),
        *(f"{mantissa}{power:+d}", f"{fortran}{power + 1:+d}".replace("0.", ".")),  # Nastran
        scientific.replace(".", ","),
    ]
    yield from ((text, float(scientific)) for text in scientific_forms)
    yield from ((text, float(fixed)) for text in (fixed, fixed.replace(".", ","), f"{value:,.{digits}f}"))
    yield from ((text, float(text)) for text in (f"{value:g}", f"{value:.0f}", f"{value:#.0f}"))
    yield value.hex(), value
    yield from ((text, math.nan) for text in ("1.#INF00e+000", "-1.#IND", "1.#QNAN0", "nan(0x7ff8)", "*" * 9))


LEADS = ["U = *", r"U\s*=\s*", "U.*", "U.*?", r"U\D*", r"U = *\S*", ""]
GROUPS = [
    *(r"(\S+)", r"([-0-9.]+)", r"([\d.]+)", r"([-+0-9.Ee]+)", r"([-+\d.,EeDd]+)", r"(\d+)", r"(-?\d+)", r"([-+]\d+)"),
    *(r"(-?\d+\.\d+)", r"(\d*\.\d*)", r"(\d\.\d{3})", r"(-?\d{1,2}\.\d{2})", r"(\d{2})", r"(\d\.\d+E[-+]\d{2})"),
    *(r"([-+]?\d*\.?\d+(?:[eE][-+]?\d+)?)", r"(-?\d\.\d{3}[eE].\d)", r"([\d.]+)$", r"(\d{3})$", r"(\w+)"),
]


def test_a_sloppy_pattern_gives_the_number_or_a_failed_run_and_never_another():
    draw, right, wrong = random.Random(1), 0, []
    for _ in range(1500):
        value = draw.uniform(-10, 10) * 10.0 ** draw.choice([0, 0, 1, 2, 4, -1, -3, -12, 15])
        for text, meant in printed_forms(value, draw.randint(1, 6)):
            lead, which = draw.choice(LEADS), draw.choice(["first", "last", None])
            pattern, unit = lead + draw.choice(GROUPS), draw.choice(["", " m"])
            line = f"U ={' ' * draw.randint(0, 2)}{text}{unit}\n"
            if lead and which == "last":
                line = f"U = 7.125{unit}\n{line}"
            found = read(line, pattern, which)
            right += found == meant
            if found not in (None, meant):
                wrong.append((line, pattern, which, found))
    assert not wrong, "\n".join(map(repr, [len(wrong), *wrong[:40]]))
    assert right > 3000


def test_a_whole_word_is_read_in_every_format_with_a_decimal_point():
    for text, meant in printed_forms(-1234.56789, 4):
        if not (math.isnan(meant) or re.search("[ ,x]", text)):
            assert read(f"U = {text} m", r"U = (\S+)") == meant
