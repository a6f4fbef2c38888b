"""The outputs that the bundled notebooks are committed with.

`python tests/notebooks/key_numbers.py [NAME ...]` runs the notebooks, by default all, and stores these outputs anew.
"""

import re
import sys
import tempfile
from decimal import Decimal
from pathlib import Path

import nbformat

from rsnb.files import bundled
from rsnb.papers.site.reproduce import BUNDLED, reproduce

FOLDER = bundled.folder("notebooks")


def read(name, folder=FOLDER):
    return nbformat.read(folder / f"{name}.ipynb", 4)


def checked_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code" and "# NBVAL_CHECK_OUTPUT" in cell.source]


def key_numbers(notebook):
    """A kernel may send a cell's text in any number of pieces."""
    return ["".join(output.text for output in cell.outputs) for cell in checked_cells(notebook)]


def agree(fresh, stored):
    """Word for word, but a number with a fraction may be off by one in its last digit, as rounding can make it."""
    fresh, stored = (re.split(r"(-?\d+\.\d+(?:e[-+]\d+)?)", "".join(texts)) for texts in (fresh, stored))
    pairs = zip(map(Decimal, fresh[1::2]), map(Decimal, stored[1::2]), strict=True)
    return fresh[::2] == stored[::2] and all(abs(a - b) <= Decimal(1).scaleb(b.as_tuple().exponent) for a, b in pairs)


def refresh(names):
    with tempfile.TemporaryDirectory() as site:
        if not reproduce(names, {}, Path(site)):
            sys.exit("A notebook failed, so nothing was stored.")
        for name in names:
            notebook = read(name)
            for cell, text in zip(checked_cells(notebook), key_numbers(read(name, Path(site))), strict=True):
                cell.outputs = [nbformat.v4.new_output("stream", name="stdout", text=text)]
            nbformat.write(notebook, FOLDER / f"{name}.ipynb")


if __name__ == "__main__":
    refresh(sys.argv[1:] or BUNDLED)
