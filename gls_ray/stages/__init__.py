"""What comes before and after any algorithm: compiling, a first schedule, and reliability."""

__all__: list[str] = []
