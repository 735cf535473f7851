"""Where tasks run: in threads of this process, or on Ray."""

__all__: list[str] = []
