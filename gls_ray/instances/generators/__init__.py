"""Networks made from a few parameters."""

__all__: list[str] = []
