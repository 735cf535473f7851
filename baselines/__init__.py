"""The RH and TBA heuristics. Imported as gls_ray.baselines."""

__all__: list[str] = []
