"""What comes before and after any algorithm: a first schedule, and the search for a more reliable one."""

__all__: list[str] = []
