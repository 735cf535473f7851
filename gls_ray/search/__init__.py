"""The genetic local search: Numba kernels, DEAP operators and the loop. Knows nothing of Ray."""

__all__: list[str] = []
