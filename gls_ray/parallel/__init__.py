"""Islands, provers and the cores they share, in this process or on Ray."""

__all__: list[str] = []
