"""Decodes files into lines, rows, cells and numbers. It builds no networks."""

__all__: list[str] = []
