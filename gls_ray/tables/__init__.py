"""Tables and pictures of many runs, for sweeps, `gls-ray report` and the benchmark alike."""

__all__: list[str] = []
