"""Makes schedules without searching: the best slots of a tree, greedy schedules, attempts and channels."""

__all__: list[str] = []
