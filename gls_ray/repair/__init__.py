"""Finds a schedule that changes few of the motes of an earlier one. Start at `search.py`."""

__all__: list[str] = []
