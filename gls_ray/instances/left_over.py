"""Names what a reader has left unused and may bear on links or roles. Every format ends here."""

import re

from gls_ray.core.errors import some
from gls_ray.text.columns import heading_words
from gls_ray.text.numbers import is_number
from gls_ray.text.source import Source

from .measurements.units import may_rate
from .options import Options
from .roles import is_a_role

_BEARS = re.compile(
    "leaf|leaves|relay(s|ing)?|router?|forward(s|ing|er)?|sleep[sy]?|roles?|sinks?|gateways?|gw|root|coordinator"
    "|status|state|up|down|(in)?active|(en|dis)abled|dead|alive|online|offline|(in)?valid|blocked|blacklist(ed)?"
    "|broken|failed|faulty|usable|connected|(bi|uni)?direction(al)?|one ?way|a?symmetric|interfer(es|ence|ing)"
    "|tq|n?lq|hopping|mobility|rfd|ffd"
)


def name_left_over(source: Source, options: Options) -> None:
    if names := [repr(name) for name, values in source.fields.left_over().items() if _bears(name, values, options)]:
        source.notices.append(
            f"not used, though it may bear on links or roles: {some(names, len(names))}; "
            "see instance.quality, instance.leaf_only and instance.exclude"
        )


def _bears(name: str, values: set[str], options: Options) -> bool:
    has_no_heading = re.fullmatch(r"column \d+", name) is not None
    if any(
        _BEARS.fullmatch(word)
        for word in [*heading_words(name), *(values if has_no_heading else ())]
        if not is_number(word)
    ):
        return True
    if any(map(is_a_role, values)):
        return True
    is_rating = may_rate(name) or has_no_heading and any(is_number(one) and not one.isdecimal() for one in values)
    return is_rating and not options.ignores_quality
