"""Hydra's configuration files. Found as gls_ray.conf."""

__all__: list[str] = []
