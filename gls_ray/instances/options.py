"""What the user says about a file: the keys under `instance`, and the keywords of `read`."""

from dataclasses import dataclass

from gls_ray.core.errors import check_positive


@dataclass(frozen=True)
class Options:
    range: float | None = None
    format: str | None = None
    encoding: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        if self.range is not None:
            check_positive("instance.range", self.range)
