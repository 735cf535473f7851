"""Subprocess processes, and what the machine allows. Imports nothing else of gls-ray."""

__all__: list[str] = []
