"""The output of the BRITE topology generator."""

import re

from gls_ray.core.limits import check_size
from gls_ray.core.network import Network
from gls_ray.instances.options import Options
from gls_ray.text.source import Source

from .builder import Builder
from .numbered import words

SIGN = r"\s*Topology: *\("
_SECTION = re.compile(r"(Nodes|Edges): ?\( ?(\d{1,30}) ?\):?")


def read(source: Source, options: Options) -> Network:
    builder = Builder(source, options)
    section = None
    promised: dict[str, tuple[int, int]] = {}
    found = {"Nodes": 0, "Edges": 0}
    for line, row in words(source, "#"):
        if row[0] == "Topology:":
            claims = [int(count) for count in re.findall(r"\d{1,30}", " ".join(row))] + [0, 0]
            check_size(claims[0], claims[1], f"{source.name}, line {line}")
        elif not row[0].isdigit() and (heading := _SECTION.fullmatch(" ".join(row))):
            section = heading[1]
            promised[section] = int(heading[2]), line
        elif section:
            if len(row) < 3:
                raise source.error(f"a row under {section} needs at least three values", line)
            found[section] += 1
            if section == "Nodes":
                builder.declare(row[0], {"x": row[1], "y": row[2]}, line)
            else:
                builder.directed = builder.directed or row[-1] == "D"
                builder.link_declared(row[1], row[2], {}, line)
    for section, count in found.items():
        if section not in promised:
            raise source.error(f"a BRITE file needs a section '{section}: ( COUNT )'")
        if promised[section][0] != count:
            raise source.error(
                f"{promised[section][0]:,} {section.lower()} are promised, but {count:,} follow", promised[section][1]
            )
    return builder.network()
