"""python -m gls_ray: Hydra in, files out."""

import gc
import sys

from gls_ray.cli.app import run

__all__ = ["main"]


def main() -> None:
    code = run(sys.argv[1:])
    gc.freeze()  # Or the exit would search all that Numba has loaded for garbage, a tenth of a short run.
    sys.exit(code)


if __name__ == "__main__":
    main()
