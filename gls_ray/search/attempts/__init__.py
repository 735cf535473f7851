"""The search on calls of several attempts each: take a few out, and put them in again."""

__all__: list[str] = []
