"""The search on explicit slots and channels, with one call to each node."""

__all__: list[str] = []
