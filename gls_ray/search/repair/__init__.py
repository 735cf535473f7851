"""The search for a schedule that changes few motes, with the board and the moves of `attempts`."""

__all__: list[str] = []
