"""The algorithms by name. Each is a function `search(run, params) -> stop reason` and a frozen class of parameters."""

from collections.abc import Mapping
from dataclasses import fields
from pkgutil import resolve_name
from typing import Any, NamedTuple

from gls_ray.core.errors import InputError, check_choice, near_matches


class Algorithm(NamedTuple):
    """Parts are named, not imported, so that one algorithm does not pay for loading the others."""

    search: str
    params: str
    needs_first_schedule: bool = False
    warm_up: str | None = None
    """A function that runs the kernels once, so that compiling them is not on the clock."""
    is_baseline: bool = False
    """Its schedule stays as its definition has it, and is not made more reliable."""


_GENETIC = "gls_ray.genetic.search:search"

DEFAULT_ALGORITHM = "gls"
ALGORITHMS = {
    "gls": Algorithm(_GENETIC, "gls_ray.search.params:SmoothParams", True),
    "gls_paper": Algorithm(_GENETIC, "gls_ray.search.params:PaperParams"),
    "rh": Algorithm(
        "gls_ray.baselines.rh:search", "gls_ray.baselines.rh:Params", False, "gls_ray.baselines.rh:warm_up", True
    ),
    "tba": Algorithm(
        "gls_ray.baselines.tba:search", "gls_ray.baselines.tba:Params", False, "gls_ray.baselines.tba:warm_up", True
    ),
    "ndr": Algorithm(
        "gls_ray.baselines.ndr:search", "gls_ray.baselines.ndr:Params", False, "gls_ray.baselines.ndr:warm_up", True
    ),
    "etx": Algorithm(
        "gls_ray.baselines.etx:search", "gls_ray.baselines.etx:Params", False, "gls_ray.baselines.etx:warm_up", True
    ),
    "ip1": Algorithm("gls_ray.exact.ip1:search", "gls_ray.exact.programme:Params"),
    "ip2": Algorithm("gls_ray.exact.ip2:search", "gls_ray.exact.programme:Params"),
    "ip_time": Algorithm("gls_ray.exact.ip_time:search", "gls_ray.exact.programme:Params", True),
    "sat": Algorithm("gls_ray.exact.sat:search", "gls_ray.exact.sat:Params", True),
}


def make_params(algorithm: str, given: Mapping[str, Any]) -> Any:
    check_choice("algorithm", algorithm, ALGORITHMS)
    kind = resolve_name(ALGORITHMS[algorithm].params)
    known = [field.name for field in fields(kind)]
    for key in given:
        if key not in known:
            raise InputError(f"{algorithm} has no parameter {key!r}.{near_matches(key, known)}")
    return kind(**given)
