"""python -m gls_ray: Hydra in, files out."""

import sys

from gls_ray.cli.app import run

__all__ = ["main"]


def main() -> None:
    sys.exit(run(sys.argv[1:]))


if __name__ == "__main__":
    main()
