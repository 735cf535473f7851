"""python -m gls_ray.export: exit 0 with the files written, or 2 with none."""

import argparse
import json
import shlex
import sys
from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path

from gls_ray.core.errors import InputError
from gls_ray.report.files import EXPORTED, replacing
from gls_ray.report.progress import say, warn
from gls_ray.report.stored import load_record

from . import cells, contiki, cooja, proof, tsch_sim
from .cells import Options
from .slotframe import SEQUENCES, read_exported

TARGETS = {"cells": cells.export, "contiki": contiki.export, "cooja": cooja.export, "tsch-sim": tsch_sim.export}


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="gls-ray export", description="Export a verified schedule.")
    parser.add_argument("folder", type=Path, metavar="RUN_FOLDER")
    parser.add_argument("--to", choices=[*TARGETS, "proof"], required=True)
    parser.add_argument("--out", type=Path, required=True, metavar="FOLDER")
    parser.add_argument("--slotframe", type=int, metavar="N", help="timeslots in a period (the fewest that will do)")
    parser.add_argument("--hopping", type=int, choices=SEQUENCES, help="channels to hop over (the run's, or else 4)")
    parser.add_argument("--addresses", metavar="FILE", help="a table of nodes, each with its EUI-64 or its Cooja id")
    motes = parser.add_argument_group(
        "contiki", "The limits are Contiki-NG's defaults. The export sets those you give."
    )
    motes.add_argument("--max-links", type=int, help=f"the cells that a node can hold ({contiki.USUAL_LINKS})")
    motes.add_argument("--max-neighbours", type=int, help=f"those that it can send to ({contiki.USUAL_NEIGHBOURS})")
    simulation = parser.add_argument_group("cooja and tsch-sim")
    simulation.add_argument("--like", metavar="FILE", help="for cooja: a simulation of yours, for its mote type")
    simulation.add_argument(
        "--rounds", type=int, help=f"how often the schedule runs (1; in Cooja {cooja.USUAL_ROUNDS}, after time to join)"
    )
    simulation.add_argument("--measured", action="store_true", help="links deliver their ratios, and not everything")
    given = parser.parse_args(argv)
    try:
        if given.to == "proof":
            for name in proof.export(given.folder.expanduser(), given.out.expanduser()):
                say(f"wrote {given.out / name}")
            say(f"check     python -I -S {shlex.quote(str(given.out / 'check.py'))}")
            return 0
        options = Options(**{field.name: getattr(given, field.name) for field in fields(Options)})
        options = replace(options, out=given.out.expanduser())
        files, facts = TARGETS[given.to](load_record(given.folder.expanduser()), options, warn)
        for name, text in files.items():
            with replacing(options.out / name) as file:
                file.write(text)
            say(f"wrote {given.out / name}")
        if given.to == "contiki":
            _remember(given.folder.expanduser(), options.out)
        for name, text in facts.items():
            say(f"{name:10}{text}")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    return 0


def _remember(run_folder: Path, firmware: Path) -> None:
    """A later repair of the run has to be exported in the same way."""
    exported = read_exported(firmware)
    assert exported is not None
    try:
        with replacing(run_folder / EXPORTED) as file:
            json.dump(exported._asdict(), file)
    except InputError as error:
        warn(f"{error}. When you export a repair of this run, give --slotframe {exported.slotframe}.")


if __name__ == "__main__":
    sys.exit(main())
