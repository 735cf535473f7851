"""The genetic loop and its DEAP operators. The local searches that they call have a folder each."""

__all__: list[str] = []
