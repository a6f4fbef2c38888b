"""One column of test results."""

import pandas as pd

from rsnb import checks
from rsnb.errors import ProblemError
from rsnb.tables import disk
from rsnb.tables.frames import read_frame
from rsnb.tables.units import check_unit

# A value is far out at so many median deviations, if it is also this factor from the median, as a summary may be.
FAR, FAR_RATIO = 8, 3


def read_sample(
    table: pd.DataFrame | disk.PathLike, column: str | None, unit: str = ""
) -> tuple[list[float], str, list[str]]:
    """The values, the column's name, and notes on what was left out. A word such as "<5" is refused, not dropped."""
    frame = read_frame(table, others=True) if column is None else read_frame(table, [checks.text("column", column)])
    names = [name for name in frame if frame[name].notna().any()] if column is None else [column]
    if len(names) != 1:
        found = f"name one of {', '.join(names[:12])} as column" if names else "it has none"
        raise ProblemError(f"the data must be one column of numbers; {found}.")
    (name,), notes = names, list(frame.attrs["notes"])
    check_unit(name, frame.attrs["units"][name], unit)
    if word := frame.attrs["words"].get(name):
        raise ProblemError(f"the column {name!r} must hold numbers; {word}.")
    cells = frame[name].loc[: frame[name].last_valid_index()] if frame.index.is_unique else frame[name]
    if blanks := int(cells.isna().sum()):
        notes.append(f"Blank cells were left out: {blanks} of {len(cells)}.")
    ratios, offsets = cells / (cells.median() or 1), (cells - cells.median()).abs()
    far = cells[~ratios.between(1 / FAR_RATIO, FAR_RATIO) & (offsets > FAR * offsets.median())]
    if cells.count() > 4 and len(far):
        shown = checks.some(f"{value:g}" for value in far)
        notes.append(f"These values lie far from the others, and are used; check that they are tests: {shown}.")
    return cells.dropna().tolist(), name, notes
