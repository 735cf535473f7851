"""The command line. Hydra goes no further than this package."""

__all__: list[str] = []
