"""Lower bounds that take about linear time. `basic.cheap_bound` returns the best of them."""

__all__: list[str] = []
