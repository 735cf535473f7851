"""From a file, a generator or a networkx graph to a network with sinks."""

__all__: list[str] = []
