"""The kinds of instance by name. The parameters of each function are the keys under `instance`."""

from collections.abc import Callable, Mapping
from inspect import signature
from typing import Any

from gls_ray.core.errors import InputError, check_choice, near_matches
from gls_ray.core.network import Network

from .amendments import KEYS, amended
from .files import read_network
from .generators import interconnection, random_models
from .options import Options
from .sinks import rooted


def file(
    path: str,
    range: float | None = None,
    format: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    quality: str | None = None,
    min_quality: float | None = None,
    interference_range: float | None = None,
    **amendments: Any,
) -> Network:
    options = Options(range, format, encoding, sheet, quality, min_quality, interference_range, **amendments)
    return read_network(path, options)


FAMILIES: dict[str, Callable[..., Network]] = {
    function.__name__: function
    for function in (
        file,
        interconnection.butterfly,
        interconnection.ccc,
        interconnection.shuffle_exchange,
        interconnection.de_bruijn,
        interconnection.hypercube,
        interconnection.grid,
        random_models.pure_random,
        random_models.transit_stub,
        random_models.waxman,
        random_models.sensor_field,
        random_models.corridor,
        random_models.hubs,
        random_models.dual_homed,
    )
}


def build(instance: Mapping[str, Any]) -> Network:
    """From `family`, its parameters and perhaps `sink`, to a network in which every node reaches a sink."""
    check_choice("instance.family", instance.get("family"), FAMILIES)
    family = FAMILIES[instance["family"]]
    known = signature(family).parameters
    parameters = {key: value for key, value in instance.items() if key not in ("family", "sink", *KEYS)}
    for key in parameters.keys() - (known.keys() - {"amendments"}):
        raise InputError(f"unknown key 'instance.{key}'.{near_matches(key, known)}")
    amendments = {key: instance.get(key) for key in KEYS}
    network = (
        family(**parameters, **amendments) if family is file else amended(family(**parameters), Options(**amendments))
    )
    return rooted(network, instance.get("sink"))
