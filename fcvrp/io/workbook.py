"""xlsx workbooks, through openpyxl."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import repeat
from typing import Any

from fcvrp.errors import InputError
from fcvrp.io.cells import Cell, StoredNumber, cell_text, storable
from fcvrp.io.source import FilePath, Source
from fcvrp.matrix import plain_number

WORKBOOK_EXTENSION = ".xlsx"
MAX_UNPACKED_BYTES = 2**28
_MAX_COLUMN_WIDTH = 60


def require_openpyxl(path: FilePath) -> Any:
    """The library, or a message that says how to get it."""
    try:
        import openpyxl
    except ImportError:
        raise InputError(f"{path}: workbooks need openpyxl: pip install openpyxl") from None
    return openpyxl


def workbook_sheets(source: Source) -> dict[str, Callable[[], Iterator[list[str]]]]:
    """For each visible sheet by name, a function that gives its rows as text."""
    with _reading(source):
        has_formulas = _inspect(source)
    load = partial(require_openpyxl(source.name).load_workbook, read_only=True, keep_links=False)
    with _reading(source):
        values = load(io.BytesIO(source.content), data_only=True)
        formulas = load(io.BytesIO(source.content)) if has_formulas else None
        return {
            sheet.title: partial(_rows, source, sheet, formulas and formulas[sheet.title])
            for sheet in values.worksheets
            if sheet.sheet_state == "visible"
        }


def workbook_bytes(path: FilePath, title: str, rows: Sequence[Sequence[Cell]]) -> bytes:
    """A workbook of one sheet, whose first row is the header. Text stays text."""
    openpyxl = require_openpyxl(path)
    workbook = openpyxl.Workbook()
    sheet = workbook.active
    sheet.title, sheet.freeze_panes = title, "A2"
    for line, row in enumerate(rows, 1):
        for column, value in enumerate(row, 1):
            cell = sheet.cell(line, column)
            if isinstance(value, str):
                cell.value = storable(value)
                cell.data_type, cell.number_format = "s", "@"
            elif value is not None:
                # openpyxl would keep 16 digits of a number, and a float may need 17.
                cell.value, cell.data_type = str(plain_number(value)), "n"
    for cells in sheet.columns:
        cells[0].font = openpyxl.styles.Font(bold=True)
        width = min(max(len(str(cell.value)) for cell in cells) + 2, _MAX_COLUMN_WIDTH)
        sheet.column_dimensions[cells[0].column_letter].width = width
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()


def _inspect(source: Source) -> bool:
    """Refuse what is no workbook or too large a one, and tell whether it has formulas."""
    with zipfile.ZipFile(io.BytesIO(source.content)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise source.error("this archive is no .xlsx workbook; unpack it, or save it as .xlsx")
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            limit = MAX_UNPACKED_BYTES >> 20
            raise source.error(f"the workbook unpacks to more than the limit of {limit} MiB")
        sheets = [name for name in archive.namelist() if name.startswith("xl/worksheets/")]
        return any(re.search(rb"</(?:\w+:)?f>", archive.read(name)) for name in sheets)


def _rows(source: Source, values: Any, formulas: Any) -> Iterator[list[str]]:
    # The size that a sheet declares is often wrong.
    for sheet in filter(None, [values, formulas]):
        sheet.reset_dimensions()
    pairs = zip(values.rows, formulas.values if formulas else repeat(None), strict=False)
    while True:
        with _reading(source):
            cells, typed = next(pairs, (None, None))
            if cells is None:
                return
            row = list(map(_text, cells, typed or repeat(None)))
        yield row


def _text(cell: Any, typed: Any) -> str:
    value = cell.value
    if value is None or value == "#NAME?":
        # A label such as =TAPE is taken for a formula, which then has no value.
        is_label = isinstance(typed, str) and (value or "(" not in typed)
        return typed if is_label else value or ""
    if type(value) is int and re.fullmatch("00+", cell.number_format or ""):
        return StoredNumber(str(value).zfill(len(cell.number_format)))
    return cell_text(value)


@contextmanager
def _reading(source: Source) -> Iterator[None]:
    """openpyxl warns about styles, and a damaged file makes it raise almost anything."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except (InputError, MemoryError):
        raise
    except Exception:
        raise source.error("the workbook is damaged or cut short") from None
