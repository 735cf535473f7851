"""The entry of `gls` and `gls_paper`: islands and provers, and the cores that they share."""

__all__: list[str] = []
