"""A lower bound, together with what proves it."""

from typing import Any, NamedTuple


class Bound(NamedTuple):
    """No schedule has fewer than `slots` slots. It has either a `proof`, or a reason why it has none."""

    slots: int
    by: str
    proof: dict[str, Any] | None
    """As `certificates.check` reads it, but `nodes` may still be an array of their numbers."""
    drat: bytes = b""
    """The solver's steps, for the rule `sat`."""
    why_none: str | None = None

    @classmethod
    def by_rule(cls, slots: int, rule: str, **proof: Any) -> "Bound":
        return cls(int(slots), rule, {"rule": rule, **proof})

    @classmethod
    def on_trust(cls, slots: int, by: str, why: str | None = None) -> "Bound":
        return cls(int(slots), by, None, why_none=why or f"{by} relies on its solver, which writes no certificate")

    def beats(self, other: "Bound") -> bool:
        return (self.slots, self.proof is not None) > (other.slots, other.proof is not None)
