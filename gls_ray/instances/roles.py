"""What a file's `role` says of a node: that it is a sink, that it may not relay, or neither."""

import re
from collections import defaultdict

from gls_ray.core.errors import some
from gls_ray.text.source import Source

_YES = "1|true|yes|y|x|sink"
_MEANINGS = {
    "sink": f"{_YES}|gateway|gw|(pan)?coordinator|(dag|dodag)?root|basestation|borderrouter",
    "leaf": "leaf(node)?|(sleepy|minimal)?end(device|node)|rfd|sed|zed|clientmute",
    "relay": "|0|false|no|n|none|relay|router|repeater|ffd|node|mote|sensor",
}


def is_a_role(value: str) -> bool:
    """Whether it says "sink" or "leaf" wherever it stands, as a mere yes does not."""
    word = re.sub(r"[\W_]", "", value.lower())
    is_known = any(re.fullmatch(_MEANINGS[role], word) for role in ("sink", "leaf"))
    return is_known and (word == "sink" or not re.fullmatch(_YES, word))


class Roles:
    """Collects the roles of a file's nodes, so that one notice can say how the less plain ones were read."""

    def __init__(self) -> None:
        self._words: dict[str | None, dict[str, None]] = defaultdict(dict)

    def meaning(self, role: object) -> str | None:
        """One of sink, leaf and relay, or None for a word that is not known."""
        text = str(role).strip()
        word = re.sub(r"\.0$|[\W_]", "", text.lower())
        meaning = next((name for name, words in _MEANINGS.items() if re.fullmatch(words, word)), None)
        if meaning != "relay" and word != meaning and not re.fullmatch(_YES, word):
            self._words[meaning][repr(text)] = None
        return meaning

    def explain(self, source: Source) -> None:
        outcomes = {
            "sink": "is read as a sink",
            "leaf": "is read as a leaf, which may not relay",
            None: "is not known, so such a node may relay and is no sink; see instance.leaf_only and instance.sink",
        }
        for meaning, words in self._words.items():
            source.notices.append(f"the role {some(words, len(words))} {outcomes[meaning]}")
