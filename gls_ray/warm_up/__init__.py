"""Compiles the Numba kernels that a run needs, before its clock runs. Start at `compiling.py`."""

__all__: list[str] = []
