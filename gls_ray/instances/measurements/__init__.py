"""From the measured rows of a file to links, earshot and delivery ratios. Start at `links.py`."""

__all__: list[str] = []
