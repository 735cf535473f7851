"""The heuristics that gls is compared with. Imported as gls_ray.baselines."""

__all__: list[str] = []
