"""A CSV file or a workbook, as people save it, into cells and columns."""
