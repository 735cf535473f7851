"""Integer programmes, the LP bound and SAT. Imported as gls_ray.exact."""

__all__: list[str] = []
