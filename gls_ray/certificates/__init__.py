"""The checker of lower bounds. It imports nothing of ours, and the SAT prover takes its clauses from it."""

__all__: list[str] = []
