"""python -m gls_ray.verify: exit 0 if a schedule is valid, 1 with the broken rule if not, 2 if it cannot be read."""

import argparse
import json
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gls_ray.core.errors import InputError, check_whole
from gls_ray.core.network import Network
from gls_ray.core.settings import DIRECTIONS, Settings
from gls_ray.core.verifier import InvalidSchedule, Timetable
from gls_ray.instances.files import read_network
from gls_ray.instances.options import Options
from gls_ray.instances.sinks import rooted
from gls_ray.report.progress import warn
from gls_ray.report.stored import timetable, verify_folder
from gls_ray.text.source import Source
from gls_ray.text.table import read_table

__all__: list[str] = []


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m gls_ray.verify", description="Check a schedule against the rules.")
    parser.add_argument(
        "path", help="a run folder, or another tool's schedule: slot, sender, receiver and perhaps channel"
    )
    parser.add_argument("--network", help="for a schedule file: the network, in any format that gls-ray reads")
    parser.add_argument("--sink", action="append", help="a sink; repeat it for several")
    parser.add_argument("--range", type=float, help="the radio range, for a file of positions")
    parser.add_argument("--interference-range", type=float, help="for positions: how far a sender disturbs")
    parser.add_argument("--quality", help="the column that rates the links, if it is not detected")
    parser.add_argument("--min-quality", type=float, help="the worst usable link")
    parser.add_argument("--channels", type=int, help="the most channels that the schedule may use")
    parser.add_argument("--format", help="the network's format, if it is not detected")
    parser.add_argument("--direction", choices=DIRECTIONS, default=Settings.direction)
    given = parser.parse_args(argv)
    try:
        if given.network:
            options = Options(**{key: value for key, value in vars(given).items() if key in Options.__annotations__})
            network = rooted(read_network(given.network, options), given.sink)
            for notice in network.notices:
                warn(notice)
            table = _read_schedule(given.path, network)
            network.check(table, given.direction)
        elif Path(given.path).is_file():
            raise InputError(f"{given.path} is not a run folder. For a schedule file, add --network FILE --sink NAME.")
        else:
            document, network, table = verify_folder(Path(given.path))
            given.direction = document["direction"]
        if given.channels is not None:
            check_whole("--channels", given.channels, 1)
            # Another tool may number its channels from 1, or from 11.
            dense = None if table.channel is None else np.unique(table.channel, return_inverse=True)[1]
            network.check(table._replace(channel=dense), given.direction, given.channels)
    except InvalidSchedule as error:
        print(f"invalid: {error}")
        return 1
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    channels = "no channels to check" if table.channel is None else f"{len(set(table.channel.tolist()))} channels"
    print(f"valid: {len(table.slot):,} transmissions in {table.slot.max(initial=0)} slots, {channels}")
    return 0


def _read_schedule(path: str, network: Network) -> Timetable:
    source = Source(path)
    if source.suffix == ".json":
        try:
            document = json.loads("".join(source.chunks()))
            entries = document["schedule"] if isinstance(document, dict) else document
            has_channels = any("channel" in entry for entry in entries)
            return timetable(
                network.number,
                [[entry[key] for key in Timetable._fields[: 3 + has_channels]] for entry in entries],
                has_channels,
            )
        except (ValueError, KeyError, TypeError) as error:
            raise source.error(f"expected a list of objects with slot, sender and receiver ({error!r})") from None
    table = read_table(source)
    columns = [column for role in ("slot", "source", "target", "channel") if (column := table.column(role)) is not None]
    if not table.roles.keys() >= {"slot", "source", "target"}:
        raise source.error("a schedule needs a header that names slot, sender and receiver")
    rows = ([cells[column] if column < len(cells) else "" for column in columns] for _, cells in table.rows())
    return timetable(network.number, rows, has_channels=len(columns) == 4)


if __name__ == "__main__":
    sys.exit(main())
