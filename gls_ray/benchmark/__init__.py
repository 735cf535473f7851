"""The benchmark: python -m gls_ray.benchmark."""

__all__: list[str] = []
