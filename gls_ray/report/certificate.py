"""The certificate in a run folder: writing it, reading it back, and having the checker judge it."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gls_ray.certificates import check
from gls_ray.core.bound import Bound
from gls_ray.core.errors import InputError
from gls_ray.core.network import Network
from gls_ray.text.escaping import escape

from .files import CERTIFICATE, DRAT, replacing

NONE_STORED = "the run was stored without a certificate"


def question_of(facts: Mapping[str, Any]) -> dict[str, Any]:
    """From result.json or the checkpoint's header. The checker knows nodes by their cells in the tables."""
    return {
        "direction": facts["direction"],
        "sinks": [escape(str(name)) for name in facts["sinks"]],
        "leaves": [escape(name) for name in facts.get("leaf_only", ())],
        "channels": facts.get("channels"),
        "min_delivery": facts.get("min_delivery") and repr(float(facts["min_delivery"])),
    }


def named(proof: dict[str, Any], network: Network) -> dict[str, Any]:
    if not isinstance(nodes := proof.get("nodes"), np.ndarray):
        return proof
    return proof | {"nodes": [escape(network.texts[node]) for node in nodes.tolist()]}


def write_certificate(folder: Path, bound: Bound | None, network: Network, facts: Mapping[str, Any]) -> None:
    """The old one goes first and the new one comes last, so that none ever lies beside another's proof."""
    try:
        for name in (CERTIFICATE, DRAT):
            (folder / name).unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {folder / CERTIFICATE}: {error.strerror}") from None
    if bound is None or bound.proof is None:
        return
    if bound.proof.get("rule") == "sat":
        with replacing(folder / DRAT, binary=True) as file:
            file.write(bound.drat)
    parts = {"question": question_of(facts), "lower_bound": bound.slots, "proof": named(bound.proof, network)}
    with replacing(folder / CERTIFICATE) as file:
        lines = (f'"{key}": {json.dumps(part, separators=(",", ":"))}' for key, part in parts.items())
        file.write("{" + ",\n".join(lines) + "}\n")


def read_bound(folder: Path, facts: Mapping[str, Any]) -> Bound:
    """The bound that `facts` give, with the folder's certificate if that is for this bound. It is not checked."""
    slots, by = facts["lower_bound"], facts["lower_bound_by"]
    if not (folder / CERTIFICATE).exists():
        return Bound.on_trust(slots, by, facts.get("no_certificate") or NONE_STORED)
    try:
        stored = check.read_certificate(folder)
        if stored["lower_bound"] == slots and stored["question"] == question_of(facts):
            return Bound(
                slots, by, stored["proof"], (folder / DRAT).read_bytes() if stored["proof"]["rule"] == "sat" else b""
            )
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        pass
    return Bound.on_trust(slots, by, "the stored certificate was damaged, or was for another bound")


def check_certificate(folder: Path, facts: Mapping[str, Any], progress: Callable[[int, int], None]) -> None:
    """Raise `check.Rejected` unless it proves the bound of `facts`, for the question of `facts`."""
    try:
        stored, network = check.read_certificate(folder), check.Network(folder, question_of(facts))
        claimed, proved = facts["lower_bound"], stored["lower_bound"]
        check.require(proved >= claimed, f"it is for a bound of {proved}")
        check.check_bound(network, proved, check.Proof(network, stored["proof"], progress))
    except Exception as error:  # The checker leaves damaged data to raise whatever it does.
        raise check.Rejected(check.explained(error)) from None
