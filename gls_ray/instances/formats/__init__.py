"""A reader for each family of file formats."""

__all__: list[str] = []
