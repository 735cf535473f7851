"""Among schedules of one length with one call to each node, the search for the one that delivers most."""

__all__: list[str] = []
