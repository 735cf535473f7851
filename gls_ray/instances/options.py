"""What the user says about a file: the keys under `instance`, and the keywords of `read`."""

import math
from dataclasses import dataclass

from gls_ray.core.errors import InputError, check_number, check_positive


@dataclass(frozen=True)
class Options:
    range: float | None = None
    format: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    quality: str | None = None
    min_quality: float | None = None
    interference_range: float | None = None

    def __post_init__(self) -> None:
        for name in ("range", "interference_range"):
            if getattr(self, name) is not None:
                check_positive(f"instance.{name}", getattr(self, name))
        if self.quality is not None and not (isinstance(self.quality, str) and self.quality):
            raise InputError(
                f"instance.quality must name a column, or be pdr, etx, rssi, lqi or none: {self.quality!r}"
            )
        if self.min_quality is not None:
            check_number("instance.min_quality", self.min_quality, -math.inf)

    @property
    def ignores_quality(self) -> bool:
        return (self.quality or "").lower() == "none"

    @property
    def asks_for_quality(self) -> bool:
        return self.min_quality is not None or not (self.quality is None or self.ignores_quality)
