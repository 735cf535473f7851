"""python -m gls_ray.export: exit 0 with the files written, or 2 with none."""

import argparse
import sys
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path

from gls_ray.core.errors import InputError
from gls_ray.report.folder import replacing
from gls_ray.report.progress import warn
from gls_ray.report.stored import load_record

from . import cells, contiki, tsch_sim
from .cells import Options

TARGETS = {"cells": cells.export, "contiki": contiki.export, "tsch-sim": tsch_sim.export}


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m gls_ray.export", description="Export a verified schedule.")
    parser.add_argument("folder", type=Path, metavar="RUN_FOLDER")
    parser.add_argument("--to", choices=TARGETS, required=True)
    parser.add_argument("--out", type=Path, required=True, metavar="FOLDER")
    motes = parser.add_argument_group(
        "contiki", "The limits are Contiki-NG's defaults. The export sets those you give."
    )
    motes.add_argument("--addresses", metavar="FILE", help="a table of nodes, each with its EUI-64 or its Cooja id")
    motes.add_argument("--hopping", type=int, choices=(1, 2, 4, 16), help="the channels of the hopping sequence (4)")
    motes.add_argument("--max-links", type=int, help=f"the cells that a node can hold ({Options.max_links})")
    motes.add_argument(
        "--max-neighbours", type=int, help=f"the neighbours that it can send to ({Options.max_neighbours})"
    )
    simulation = parser.add_argument_group("tsch-sim")
    simulation.add_argument("--rounds", type=int, help=f"how often the schedule runs ({Options.rounds})")
    simulation.add_argument("--measured", action="store_true", help="links deliver their ratios, and not everything")
    given = parser.parse_args(argv)
    try:
        values = {field.name: getattr(given, field.name) for field in fields(Options)}
        options = Options(**{name: value for name, value in values.items() if value is not None})
        files = TARGETS[given.to](load_record(given.folder.expanduser()), options, warn)
        for name, text in files.items():
            with replacing(given.out.expanduser() / name) as file:
                file.write(text)
            print(f"wrote {given.out / name}")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
