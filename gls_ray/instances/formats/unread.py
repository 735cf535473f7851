"""Formats that gls-ray does not read, and that could pass for a table."""

import re

from gls_ray.text.sheets import is_workbook
from gls_ray.text.source import Source

AS_PAIRS = "Write it with one link in a row, under the header source,target"
_OTHER_FORMATS = {
    "Graphviz DOT": r'(?i)^\s*(strict\s+)?(di)?graph\s*("[^"]*"|\w+)?\s*\{',
    "a SteinLib file": r"(?i)^(33D32945 STP|SECTION Graph\s*$)",
    "GT-ITM output": r"^GRAPH \(#nodes",
    "an ns-2 scenario": r"^\s*\$node_?\(\d+\)\s+set\s",
    "networkx's multiline adjacency list": r"^\S+ \d+\n[^\s{]+ \{.*\}$",
    "a LEDA graph": r"^LEDA\.GRAPH",
    "a UCINET DL file": r"(?i)\Adl\s+n\s*=",
}


def refuse_other_formats(source: Source) -> None:
    for name, sign in () if is_workbook(source) else _OTHER_FORMATS.items():
        if re.search(sign, source.head, re.MULTILINE):
            raise source.error(f"this looks like {name}, which gls-ray does not read. {AS_PAIRS}.")
