"""Any table of numbers as a DataFrame: runs, a catalogue or test results."""

from collections.abc import Sequence

import pandas as pd

from rsnb.errors import ProblemError
from rsnb.tables import disk
from rsnb.tables.runs import find_column, read_runs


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
        In its `attrs`, "words" tells the first unreadable cell of each column, "units" their units, "notes" the rows
        left out, and "label" the heading of the column that names the rows.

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
    frame.attrs = {
        "words": {asked.get(text, text): word for text, word in runs.words.items()},
        "units": {asked.get(text, text): runs.units[text] for text in header},
        "notes": runs.notes,
        "label": runs.label,
    }
    return frame
