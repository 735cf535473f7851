"""networkx's edge list, in which a row ends with the attributes of its link: `1 2 {'pdr': 0.9}`."""

import ast
import re
from functools import lru_cache

from gls_ray.core.network import Network
from gls_ray.instances.options import Options
from gls_ray.text.source import Source

from .builder import Builder

_NAME = r'"[^"\n]*"|[^\s{]+?'
_ROW = re.compile(rf"""\s*({_NAME})(?:[ \t]+|[,;|] ?)({_NAME})(?:(?:[ \t]+|[,;|] ?)"?(\{{.*\}})"?)?[\s,;]*""")
_NUMPY = re.compile(r"\b(?:np|numpy)\.\w+\(([^()]*)\)")
_NOT_FINITE = re.compile(r"(?<=: )(-?inf|nan)\b")


def has_attributes(source: Source) -> bool:
    return any((row := _ROW.fullmatch(line)) and row[3] for line in source.head.split("\n")[:1000] if "{" in line)


def read(source: Source, options: Options) -> Network:
    builder, is_first = Builder(source, options), True
    builder.directed = None
    for line, text in source.lines():
        if not text.strip(" \t,;") or text.lstrip().startswith(("#", "%")):
            continue
        row, was_first, is_first = _ROW.fullmatch(text), is_first, False
        if was_first and "{" not in text and re.match(r"(?i)(source|src|from|u)\W+(target|dst|to|v)\b", text):
            continue
        try:
            attributes = _attributes(row[3] or "{}") if row else None
        except (ValueError, SyntaxError, MemoryError, RecursionError, TypeError, AttributeError):
            attributes = None
        if row is None or attributes is None:
            raise source.error("expected two nodes and their link's attributes, as in 1 2 {'pdr': 0.9}", line)
        builder.link(row[1].strip('"'), row[2].strip('"'), attributes, line)
    return builder.network()


@lru_cache(maxsize=1024)
def _attributes(text: str) -> dict[str, object]:
    literal = _NOT_FINITE.sub(r"'\1'", _NUMPY.sub(r"\1", text.replace('""', '"')))
    return {str(key): value for key, value in ast.literal_eval(literal).items()}
