"""Warns of the keys that a card may have, but that do nothing there because of its other keys.

A card is one logical line of a netlist, and a field is the text of one value on it. `named` holds the fields of the
card's key=value pairs, by lower-case key. No part of a request may be dropped in silence, hence these warnings.
"""

from collections.abc import Iterator, Mapping

from netsim.elements.declaration import Element
from netsim.errors import Report
from netsim.netlist.text.cards import Card
from netsim.netlist.text.fields import Field, split_fields
from netsim.units import ANY_UNIT, plain_number

# Each key, and the keys that together take its place.
_REPLACED_BY = {
    "dtemp": ("temp",),
    "noise": ("noisy",),
    "tc": ("tce",),
    "tc1": ("tce",),
    "tc2": ("tce",),
    "t_measured": ("tnom",),
    "cox": ("cj",),
    "capsw": ("cjsw",),
    "del": ("short", "narrow"),
}
# A line on a medium needs F= for these, and not for a length in metres.
_KEYS_AT_A_FREQUENCY = ("z0", "ze", "zo", "zdiff")
# A card with none of these keys, as nearly all are, needs no closer look.
_MAY_BE_UNUSED = frozenset([*_REPLACED_BY, "rlshunt", "nl", "len", "w1", "gap1"])


def warn_of_unused_keys(element: Element, pin_count: int, named: Mapping[str, Field], report: Report) -> None:
    """Warn of each key on the card that has no effect there. A key set to 0 asks for no effect, and is let pass."""
    if _MAY_BE_UNUSED.isdisjoint(named):
        return
    for key, reason in _unused_keys(element, pin_count, named):
        field = named[key]
        if report.wants_warnings and not is_plain_zero(field):
            report.warn(f"{written_key(field)}= does nothing {reason}", field.key_place())


def is_plain_zero(field: Field) -> bool:
    """Tell whether the field is written as the number 0. An expression does not count, since its value may change."""
    return plain_number(field.text, ANY_UNIT) == 0


def skipped_tolerance(card: Card) -> Field | None:
    """Return the tolerance that a part's or a model's card notes for another tool, if it has one.

    Those are LTspice's tol= and PSpice's dev= and lot=. A yield analysis does not use them, and must say so.
    """
    if "=" not in card.words:
        return None
    _, named = split_fields(card)
    for key in ("tol", "dev", "lot"):
        if key in named and not is_plain_zero(named[key]):
            return named[key]
    return None


def _unused_keys(element: Element, pin_count: int, named: Mapping[str, Field]) -> Iterator[tuple[str, str]]:
    """Yield each key that has no effect, with the words that say why, which follow "KEY= does nothing"."""
    # A key does nothing if the card has all the keys that override it, as temp= overrides dtemp=.
    replaced_by = _REPLACED_BY | _shared_sizes(element, pin_count)
    for key, others in replaced_by.items():
        if key in named and all(other in named for other in others):
            yield key, "beside " + " and ".join(f"{written_key(named[other])}=" for other in others)
    if "rlshunt" in named and "lser" not in named:
        yield "rlshunt", "without Lser=, across which it lies; a resistor across the whole part is Rpar="
    if "nl" in named and "td" in named and "f" not in named:
        yield "nl", "without F=; the length is that of TD="
    # Only an ideal line has vf= or eeff=, so a line with len= and neither of them lies on a medium.
    # A medium is a .model such as a microstrip, and `element.models` is empty for an element that can name none.
    is_on_a_medium = element.models and named.keys().isdisjoint(("vf", "eeff"))
    # On a medium, F= only serves to turn an impedance such as Z0= into a width, or an angle into a length.
    is_all_in_metres = "len" in named and named.keys().isdisjoint(_KEYS_AT_A_FREQUENCY)
    if is_on_a_medium and is_all_in_metres and "f" in named:
        yield "f", "where the size and the length are both given in metres"


def _shared_sizes(element: Element, pin_count: int) -> dict[str, tuple[str, ...]]:
    """Return the numbered keys that together override w=, and those that override gap=, on a part made of several
    strips.

    w= sets the width of all the strips, and w1= that of the first. For three coupled strips the result is {"w": ("w1",
    "w2", "w3"), "gap": ("gap1", "gap2")}. It is empty for an element with no numbered keys.
    """
    if "w1" not in element.parameters:
        return {}
    are_coupled_strips = "gap1" in element.parameters  # They have two pins for each strip, and a junction has one.
    strips = pin_count // 2 if are_coupled_strips else pin_count
    return {
        "w": tuple(f"w{strip}" for strip in range(1, strips + 1)),
        "gap": tuple(f"gap{gap}" for gap in range(1, strips)),
    }


def written_key(field: Field) -> str:
    """Return the key of a value as the user spelled it, for a message. It is the word before the value's "="."""
    return field.card.words[field.first - 2]
