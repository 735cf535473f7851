"""The search on trees, whose best slots follow from them."""

__all__: list[str] = []
