"""Names in CSV files. One that a spreadsheet would run as a formula gets an apostrophe in front, and loses it again."""

import re

_FORMULA = re.compile(r"'*(?:\s*[=+\-@]|[\t\r])")
_NEEDS_QUOTES = re.compile(r'[,;|"#%/\s]|^$')


def to_cell(name: str) -> str:
    if name.isalnum():
        return name
    name = escape(name)
    return '"' + name.replace('"', '""') + '"' if _NEEDS_QUOTES.search(name) else name


def escape(name: str) -> str:
    return "'" + name if not name.isalnum() and _FORMULA.match(name) else name


def unescape(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
