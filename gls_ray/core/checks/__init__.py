"""Checks what the searches claim. Nothing here shares code with them."""

__all__: list[str] = []
