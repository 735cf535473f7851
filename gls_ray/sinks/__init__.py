"""Chooses the best or the worst sink, by a loop round the solver."""

__all__: list[str] = []
