"""GML. The reader of networkx refuses repeated labels, missing labels and repeated links, all common in real files."""

import html
import re
from collections.abc import Iterator

from gls_ray.core.network import Network
from gls_ray.instances.options import Options
from gls_ray.text.source import Source

from .builder import Builder

SIGN = r"(?i)(?:\s*(?:#|creator\b|version\b).*\n)*+\s*graph\s*\["
_TOKEN = re.compile(r'"[^"]*"?|#[^\n]*|[\[\]\n]|[^\s\[\]"]+')
_LONGEST_TOKEN = 2**20
_DEEPEST = 100


def read(source: Source, options: Options) -> Network:
    builder = Builder(source, options)
    blocks: list[tuple[str, dict[str, object], int]] = []
    key, graphs, line = None, 0, 1
    for line, token in _tokens(source):
        if token == "]":
            if not blocks or key is not None:
                raise source.error("this ] closes nothing" if key is None else f"{key} has no value", line)
            name, values, opened_at = blocks.pop()
            if name == "node" and len(blocks) == 1:
                builder.declare(_text(values.get("id", values.get("label"))), values, opened_at)
            elif name == "edge" and len(blocks) == 1:
                ends = _text(values.pop("source", None)), _text(values.pop("target", None))
                builder.link_declared(*ends, values, opened_at)
            elif name == "graphics" and blocks:
                blocks[-1][1].update({axis: values[axis] for axis in "xy" if axis in values})
            elif name == "graph":
                builder.directed = values.get("directed") == "1"
        elif key is None:
            if not token[0].isalpha() and token[0] != "_":
                raise source.error(f"expected a key, but found {token[:40]!r}", line)
            key = token.lower()
        elif token == "[":
            graphs += key == "graph" and not blocks
            if graphs > 1 or len(blocks) > _DEEPEST:
                raise source.error("a second graph starts here" if graphs > 1 else "blocks are nested too deeply", line)
            blocks.append((key, {}, line))
            key = None
        else:
            if blocks:
                blocks[-1][1][key] = html.unescape(token[1:-1]) if token[0] == '"' else token
            key = None
    if blocks:
        raise source.error(f"the file ends before this {blocks[-1][0]} is closed", blocks[-1][2])
    return builder.network()


def _text(value: object) -> str | None:
    return None if value is None else str(value)


def _tokens(source: Source) -> Iterator[tuple[int, str]]:
    line, rest = 1, ""
    for chunk in _ending_in_newline(source):
        text, rest = rest + chunk, ""
        for match in _TOKEN.finditer(text):
            token = match[0]
            if token == "\n":
                line += 1
            elif match.end() == len(text):  # It may go on in the next chunk.
                rest = token
            elif token[0] != "#":
                yield line, token
                line += token.count("\n")
        if len(rest) > _LONGEST_TOKEN:
            break
    if rest:
        raise source.error("a string is not closed, or a word is past the limit of a million characters", line)


def _ending_in_newline(source: Source) -> Iterator[str]:
    yield from source.chunks()
    yield "\n"
