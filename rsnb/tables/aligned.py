"""Tables whose columns are set apart by spaces, where only its place on the line can show that a cell is empty."""

import re
from collections.abc import Iterable, Iterator, Sequence

from rsnb.tables.cells import Row, is_comment, is_numeric

Span = tuple[int, int, str]


def _spans(line: str, gap: int) -> list[Span]:
    """A unit in brackets stays with its name, and a leading # with what follows it."""
    inside = r"|[^\S \t\n]|[ \t](?=[(\[]\D)" + r"|[ \t](?=\S)" * (gap > 1)
    cells = re.finditer(rf"(?:^[ \t]*#[ \t]+)?\S(?:\S{inside})*", line.rstrip())
    return [(cell.start(), cell.end(), cell[0].strip('"')) for cell in cells]


def _places(spans: list[Span], header: list[Span]) -> list[int]:
    """For each cell, the nearest header."""
    return [
        min(range(len(header)), key=lambda place: max(header[place][0] - end, start - header[place][1]))
        for start, end, _ in spans
    ]


def split_rows(lines: Iterable[str], gap: int) -> Iterator[Row]:
    """Cells are set apart by `gap` spaces or more."""
    for number, line in enumerate(lines, 1):
        yield number, [text for _, _, text in _spans(line, gap)]


def placed_rows(lines: Iterable[str], gap: int, head: Sequence[str], header_row: int) -> Iterator[Row]:
    """As `split_rows`, with the empty cells of short rows. `head` holds the first lines."""
    header = _spans(head[header_row - 1], gap)
    below = (_spans(line, gap) for line in head[header_row:] if not is_comment([line.split(" ")[0]]))
    sample = [spans for spans in below if len(spans) <= len(header) and any(is_numeric(text) for *_, text in spans)]
    single = "  " not in head[header_row - 1].strip()
    aligned = not single and all(len(set(_places(spans, header))) == len(spans) for spans in sample)
    unusual = re.compile(r'[#"(\[\xa0\u2009\u202f]' if gap == 1 else r"[^-+.,0-9eE \n]|\d \d{3}\b")
    for number, line in enumerate(lines, 1):
        cells = line.split()
        if len(cells) != len(header) or unusual.search(line):
            spans = _spans(line, gap)
            cells = [text for _, _, text in spans]
            if len(cells) < len(header):
                exact = line.rstrip("\n").split(" " * gap)
                placed = dict(zip(_places(spans, header), cells, strict=True)) if aligned else {}
                words = _spans(line, 1)
                if len(words) == len(header) == len(set(_places(words, header))):
                    cells = [text for _, _, text in words]  # the widest cells are only one space apart
                elif placed and len(placed) == len(cells):
                    cells = [placed.get(place, "") for place in range(len(header))]
                elif single and len(exact) == len(header):
                    cells = [text.strip('"') for text in exact]
        yield number, cells
