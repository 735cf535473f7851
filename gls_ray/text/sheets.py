"""A sheet of an xlsx workbook, as numbered rows of trimmed cells."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from gls_ray.core.errors import InputError
from gls_ray.core.limits import MAX_BYTES

from .columns import find_roles
from .rows import INVISIBLE, Row, as_seen
from .source import Source


def is_workbook(source: Source) -> bool:
    if source.first_bytes.startswith(b"\xd0\xcf\x11\xe0"):
        raise source.error("this is an old or encrypted Excel workbook; save it as xlsx or CSV")
    return source.first_bytes.startswith(b"PK\x03\x04")


def sheet_rows(source: Source, sheet: str | None) -> Iterator[Row]:
    import openpyxl

    try:
        with source.bytes() as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if sum(part.file_size for part in zipfile.ZipFile(file).infolist()) > MAX_BYTES:
                raise source.error(f"unpacked, it is past the limit of {MAX_BYTES // 2**20:,} MiB")
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            yield from _cells(source, _choose_sheet(source, book, sheet))
    except InputError:
        raise
    except Exception as error:  # openpyxl raises whatever its zip and XML parsers do.
        raise source.error(f"this is not a sound xlsx workbook ({error})") from None


def _choose_sheet(source: Source, book: Any, wanted: str | None) -> Any:
    titles = ", ".join(map(repr, book.sheetnames))
    if wanted is not None:
        if wanted not in book.sheetnames:
            raise source.error(f"it has no sheet {wanted!r}, only {titles}")
        return book[wanted]
    tops = {
        sheet: [[_text(cell) for cell in row] for row in sheet.iter_rows(max_row=30, max_col=50)]
        for sheet in book.worksheets
    }
    filled = [sheet for sheet, top in tops.items() if any(map(any, top))]
    if len(filled) <= 1:
        return (filled or book.worksheets)[0]
    with_header = [sheet for sheet in filled if any(map(find_roles, tops[sheet]))]
    if len(with_header) != 1:
        raise source.error(f"it has the sheets {titles}. Choose one with instance.sheet.")
    source.notices.append(f"read the sheet {with_header[0].title!r}; instance.sheet chooses another")
    return with_header[0]


def _cells(source: Source, sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()
    for number, row in enumerate(sheet.iter_rows(), 1):
        cells = [_text(cell) for cell in row]
        if any(cells) and not re.match(r"#(\s|$)", cells[0]):
            yield number, cells


def _text(cell: Any) -> str:
    """The cell as it is shown, as far as that matters to a name: 7 formatted as 000 is 007."""
    value = cell.value
    if value is None or cell.data_type == "e":
        return ""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if type(value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))
    return as_seen(str(value)).strip(INVISIBLE)
