"""Generators and file readers."""

__all__: list[str] = []
