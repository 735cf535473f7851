"""Takes the proof that CaDiCaL writes as it solves.

python-sat's own `get_proof` takes longer than the solving, so this reads the file behind it. That is why pyproject.toml
limits python-sat's version.
"""

import resource
from collections.abc import Iterator
from contextlib import contextmanager

import pysolvers
from pysat.solvers import Solver

SOLVER = "cadical195"
MOST_BYTES = 200 * 10**6


@contextmanager
def logging_solver() -> Iterator[Solver]:
    """Past the limit, its writes fail and it goes on solving. Without that, a long run would fill the disk."""
    soft, hard = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (MOST_BYTES if soft < 0 else min(soft, MOST_BYTES), hard))
    try:
        with Solver(name=SOLVER, with_proof=True) as solver:
            yield solver
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, (soft, hard))


def steps_of(solver: Solver) -> tuple[bytes, str | None]:
    """Of a solver that has refuted its clauses: the proof, or else why there is none."""
    pysolvers.flushpr(solver.solver.prfp)
    solver.solver.prfile.seek(0)
    steps = solver.solver.prfile.read()
    if len(steps) >= MOST_BYTES:
        return b"", f"the SAT solver's proof is past the limit of {MOST_BYTES // 10**6} MB"
    if not steps.startswith(b"a\0") and steps.rfind(b"\0a\0") < 0:  # The empty clause.
        return b"", "the temporary folder had no room for the SAT solver's proof"
    return steps, None
