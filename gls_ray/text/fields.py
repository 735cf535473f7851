"""The named things in a file: its columns, attributes and keys. Each counts as left over until a reader uses it."""

from collections.abc import Mapping
from typing import Any

_MOST_NAMES, _MOST_VALUES = 1000, 12


class Fields:
    def __init__(self) -> None:
        self._values: dict[str, set[str]] = {}
        self._used: set[str] = set()

    def saw(self, fields: Mapping[str, Any]) -> Mapping[str, Any]:
        for name, value in fields.items():
            values = self._values.get(name)
            if values is None and len(self._values) < _MOST_NAMES:
                values = self._values[name] = set()
            if values is not None and len(values) < _MOST_VALUES and value not in (None, "", [], {}):
                values.add("" if isinstance(value, dict | list) else str(value))
        return fields

    def use(self, *names: str) -> None:
        """The reader has obeyed these, or has told the user that it has not."""
        self._used.update(name.strip().lower() for name in names)

    def left_over(self) -> dict[str, set[str]]:
        """With some of the values of each."""
        return {name: some for name, some in self._values.items() if some and name.strip().lower() not in self._used}
