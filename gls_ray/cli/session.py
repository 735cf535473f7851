"""What the jobs of one process share."""

from functools import cache
from typing import NamedTuple

from gls_ray.report.tracking import Tracker

from .signals import Interrupts


class Session(NamedTuple):
    tracker: Tracker
    interrupts: Interrupts
    exit_codes: list[int]


@cache
def session() -> Session:
    return Session(Tracker(), Interrupts(), [])
