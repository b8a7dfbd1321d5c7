"""A sheet of an .xlsx workbook. It becomes text, so that it is read like any other table."""

import csv
import io
import warnings
from typing import Any

from hhgpu.errors import missing_extra
from hhgpu.inputs.columns import Layout
from hhgpu.inputs.delimited import parse_table
from hhgpu.inputs.files import parsed_as, read_archive
from hhgpu.inputs.request import Request, chosen_variable
from hhgpu.inputs.sheet import Sheet, cell_text

MAX_ROWS = 2**20  # the format's own limit


def read_workbook(request: Request, layout: Layout) -> Sheet:
    try:
        from openpyxl import load_workbook
    except ImportError:
        raise missing_extra(f"reading {request.place}", "openpyxl", "excel") from None
    text = io.StringIO()
    with parsed_as(request.path, "a workbook", "save it as .xlsx"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
        book = load_workbook(read_archive(request.path), read_only=True, data_only=True)
        sizes = {sheet.title: _first_cells(sheet) for sheet in book.worksheets}
        fullest_first = sorted(filter(sizes.get, sizes), key=lambda title: -sizes[title])
        sheet = book[chosen_variable(fullest_first, "sheet", request)]
        # Tabs leave no doubt about a comma in a cell.
        writer = csv.writer(text, delimiter="\t", lineterminator="\t\n")
        for number, row in enumerate(sheet.values):
            if number >= MAX_ROWS:
                raise ValueError(f"it has more than {MAX_ROWS:,} rows")
            writer.writerow(map(_cell, row))
    return parse_table(text.getvalue().encode(), request, layout, "row")


def _first_cells(sheet: Any) -> int:
    sheet.reset_dimensions()  # some programs write wrong ones, which would cut rows off
    rows = zip(range(1000), sheet.values, strict=False)
    return sum(cell is not None for _, row in rows for cell in row)


def _cell(value: Any) -> str:
    if isinstance(value, int) and abs(value) >= 10**15:
        return f"{value:.15e}"  # a spreadsheet keeps 15 digits of a number, and pads it with zeros
    return " ".join(cell_text(value).split())
