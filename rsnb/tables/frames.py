"""Any table of numbers as a DataFrame: runs, a catalogue or test results."""

import re
import unicodedata
from collections.abc import Sequence

import pandas as pd

from rsnb.errors import ProblemError
from rsnb.tables import disk
from rsnb.tables.runs import find_column, read_runs

HEADING = re.compile(r"\s*(.*?)\s*(?:[\[(](.*)[\])]\s*)?", re.DOTALL)


def name_and_unit(heading: str) -> tuple[str, str]:
    match = HEADING.fullmatch(heading)
    assert match is not None
    return match[1], match[2] or ""


def check_unit(heading: str, owner: object) -> None:
    """Where both a column's heading and the input that it gives state a unit, they must agree."""
    (name, unit), own = name_and_unit(heading), getattr(owner, "unit", "")
    spellings = {re.sub(r"[\s^*·]", "", unicodedata.normalize("NFKC", each)) for each in (unit, own) if each}
    if len(spellings) > 1:
        raise ProblemError(
            f"the column {name!r} is in {unit}, but the input is in {own}, and no unit is converted. If they are the "
            "same, write them alike."
        )


def read_frame(
    table: pd.DataFrame | disk.PathLike,
    names: Sequence[str] = (),
    *,
    optional: Sequence[str] = (),
    others: bool = False,
    labelled: bool = False,
) -> pd.DataFrame:
    """Columns of numbers, however they were saved. A blank, a word or an error value is NaN.

    Parameters
    ----------
    table
        A DataFrame, or the path of a CSV, TSV or xlsx file.
    names, optional
        The columns that must be there, and those that may. Each comes back under the name that was asked for, even if
        its header has a unit or another letter case.
    others
        Whether to add the other columns, under their headers.
    labelled
        Whether the first column names the rows. Otherwise they keep the numbers that a spreadsheet shows.

    Returns
    -------
    DataFrame
        Its `attrs["words"]` tells the first unreadable cell of each column, `attrs["notes"]` the rows left out, and
        `attrs["headings"]` how the columns that were asked for are headed.

    Examples
    --------
    >>> read_frame(pd.DataFrame({"fc [MPa]": ["31,5", "#NUM!"]}), ["fc"])["fc"].tolist()
    [31.5, nan]
    """
    runs = read_runs(table, names, others, optional, labelled, empty=True)
    header, asked = list(runs.columns), dict[str, str]()
    # With inputs E and e, a column e belongs to e alone.
    for name in sorted([*names, *optional], key=lambda name: not (find_column(name, header) or "").startswith(name)):
        text = find_column(name, header)
        if (text is None or asked.setdefault(text, name) != name) and name in names:
            raise ProblemError(f"there is no column of numbers named {name!r}.")
    frame = pd.DataFrame(runs.columns, index=runs.labels if labelled else runs.rows).rename(columns=asked)
    frame.attrs = {"words": {asked.get(text, text): word for text, word in runs.words.items()}, "notes": runs.notes}
    frame.attrs["headings"] = {name: text for text, name in asked.items()}
    return frame
