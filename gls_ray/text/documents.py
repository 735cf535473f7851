"""JSON and XML, with the errors and limits of every other input."""

import json
from collections.abc import Callable
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from .source import Source


class Number(str):
    """A JSON number as it was typed, so that the ids 1.10 and 1.1 differ."""


def load_json(source: Source) -> Any:
    try:
        return json.loads("".join(source.chunks()), parse_int=Number, parse_float=Number, object_hook=source.fields.saw)
    except json.JSONDecodeError as error:
        raise source.error(f"broken JSON: {error.msg}", error.lineno) from None
    except RecursionError:
        raise source.error("the JSON is nested too deeply") from None


def stream_xml(
    source: Source,
    start: Callable[[str, dict[str, str], int], object],
    end: Callable[[str], object],
    text: Callable[[str], object],
) -> None:
    """Tags come without their namespace, and `start` also gets the line."""
    parser = expat.ParserCreate(namespace_separator=" ")

    def refuse_entity(*declaration: object) -> None:
        raise source.error("it declares XML entities, which could unpack past the size limit", parser.CurrentLineNumber)

    parser.StartElementHandler = lambda tag, values: start(tag.rpartition(" ")[2], values, parser.CurrentLineNumber)
    parser.EndElementHandler = lambda tag: end(tag.rpartition(" ")[2])
    parser.CharacterDataHandler, parser.EntityDeclHandler = text, refuse_entity
    try:
        for place, chunk in enumerate(source.chunks()):
            parser.Parse(chunk if place else chunk.lstrip())
        parser.Parse("", True)
    except expat.ExpatError as error:
        raise source.error(f"broken XML: {expat.ErrorString(error.code)}", error.lineno) from None


def load_xml(source: Source) -> Element:
    """Each element has its line as the attribute "#"."""
    tree = TreeBuilder()
    stream_xml(source, lambda tag, values, line: tree.start(tag, values | {"#": str(line)}), tree.end, tree.data)
    return tree.close()
