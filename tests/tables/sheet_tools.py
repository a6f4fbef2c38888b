"""Tables saved in several ways."""

import csv
import io
import zipfile

import openpyxl


def as_csv(rows, delimiter=",", encoding="utf-8"):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    return text.getvalue().encode(encoding)


def as_workbook(rows, merged=(), replace=()):
    """`replace` holds pairs of bytes, to make the XML that other programs write."""
    book, data, edited = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for row in rows:
        book.active.append([None if cell == "" else cell for cell in row])
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(data)
    with zipfile.ZipFile(data) as source, zipfile.ZipFile(edited, "w") as target:
        for name in source.namelist():
            part = source.read(name).replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
            for old, new in replace:
                part = part.replace(old, new)
            target.writestr(name, part)
    return edited.getvalue()


def as_aligned(rows, justify=str.ljust):
    widths = [max(len(str(cell)) for cell in column) for column in zip(*rows, strict=True)]
    lines = ("  ".join(justify(str(cell), width) for cell, width in zip(row, widths, strict=True)) for row in rows)
    return "\n".join(line.rstrip() for line in lines).encode()
