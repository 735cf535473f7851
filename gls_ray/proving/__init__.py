"""The provers that work beside `gls`: which questions they get, and whose turn it is."""

__all__: list[str] = []
