"""A run folder, in the forms that motes and simulators load: python -m gls_ray.export."""

__all__: list[str] = []
