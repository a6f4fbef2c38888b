"""A column of test results, and what people write below it."""

import pytest

from rsnb.tables.samples import read_sample


@pytest.mark.parametrize(
    "below", ["\nMean value,33.2\nStandard deviation,2.8", "Mean,33.2\ns,2.8\nV,0.08\nR_k,27\n5% value,28"]
)
def test_summaries_are_left_out(tmp_path, below):
    tests = [31.2, 35.5, 33.1, 29.8, 36.4]
    (tmp_path / "t.csv").write_text("cube,fc\n" + "".join(f"A{i},{x}\n" for i, x in enumerate(tests)) + below)
    values, _, notes = read_sample(tmp_path / "t.csv", "fc")
    assert values == tests and len(notes) == below.count(",")


def test_tests_after_a_summary_stay_and_one_far_out_is_named(tmp_path):
    (tmp_path / "t.csv").write_text("cube,fc\nA1,31\nA2,35\nMean,33\nB1,33\nB2,30\nB3,36\n,2.8\n")
    values, _, notes = read_sample(tmp_path / "t.csv", "fc")
    assert values == [31, 35, 33, 30, 36, 2.8] and notes[-1].endswith("check that they are tests: 2.8.")
