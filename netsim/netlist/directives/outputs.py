"""What a deck with no port shows: its own .print, .plot, .probe and .save requests, or its output node."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence

from netsim.analysis.measure_text import parse_measure, turns_phase_into_degrees
from netsim.analysis.measures import Measure, Probe
from netsim.errors import NetsimError, Report, silenced
from netsim.netlist.directives.plot_and_spec import measure_fields
from netsim.netlist.text.cards import Card

REQUESTS = ("print", "plot", "probe", "save", "gnuplot", "wrdata")
_OTHER_ANALYSES = ("dc", "tran", "op", "noise", "disto", "pz", "hb")
_BEFORE_TEXT_OR_X_AXIS = ("xlabel", "ylabel", "title", "vs")
_OUTPUT_NAME = re.compile(r"/?v?_?out(put)?|/?vo", re.IGNORECASE)
_LONGEST = 2000  # each `let` could double the one before


def requested(
    cards: Iterable[Card], check: Callable[[Measure], None], every: Callable[[str], list[Probe]], report: Report
) -> list[Measure | Probe]:
    """A bare voltage or current is a Probe.

    `check` raises NetsimError for a name that the circuit lacks, and `every` gives what V(*) and I(*) stand for.
    """
    found: list[Measure | Probe] = []
    is_other_analysis = False
    vectors: dict[str, str] = {}
    for card in cards:
        if card.keyword in (*_OTHER_ANALYSES, "ac"):  # a command of .control, which later ones refer to
            is_other_analysis = card.keyword != "ac"
        if card.keyword == "let" and card.words[2:3] == ["="]:
            vectors[card.words[1].lower()] = _spelled_out(" ".join(card.words[3:]), vectors)
        kind = "".join(card.words[1:2]).lower()
        if card.keyword.lstrip(".") not in REQUESTS or kind in _OTHER_ANALYSES:
            continue
        if card.keyword[0] != "." and is_other_analysis:
            continue
        for field in measure_fields(card, 1 + (kind == "ac" or card.keyword in ("gnuplot", "wrdata"))):
            if card.keyword in ("plot", "gnuplot") and card.words[field.first - 1].lower() in _BEFORE_TEXT_OR_X_AXIS:
                continue
            if re.fullmatch(r"[vi]\(\*\)", field.text, re.IGNORECASE):
                # PSpice's editor writes these into every .probe card, whatever the user wants to see.
                found += every(field.text[0].upper()) if card.keyword == ".print" else []
                continue
            try:
                found += _understood(_spelled_out(field.text, vectors), check)
            except NetsimError as error:
                report.warn(f"this is not shown: {error.messages[0].text}", field.place())
    return list(dict.fromkeys(found))


def _spelled_out(text: str, vectors: Mapping[str, str]) -> str:
    """With the formula of each `let` in place of its name."""
    if text.lower() in vectors:
        return vectors[text.lower()]

    def formula(name: re.Match[str]) -> str:
        return f"({vectors[name[0].lower()]})" if name[0].lower() in vectors else name[0]

    spelled = re.sub(r"(?i)\b[vi](?:db|[mprig])?\([^()]*\)|[\w.#]+", formula, text)
    return spelled if len(spelled) < _LONGEST else text


def _understood(text: str, check: Callable[[Measure], None]) -> Sequence[Measure | Probe]:
    """Nothing for a word that only steers another tool. Raises NetsimError for a V(…) or I(…) that does not exist."""
    names_a_probe = re.search(r"(?<!\w)[vi](db|[mprigd])?\(", text, re.IGNORECASE) and "*)" not in text
    if not names_a_probe:  # ngspice's `out`, `db(out/in)` and `v1#branch`
        text = re.sub(r"(?<![\w.#])([^\W\d][\w.]*)(#branch)?(?![\w.(#])", _as_probe, text)
    try:
        with silenced():
            measure = parse_measure(text, 0)
        check(measure)
    except NetsimError:
        if names_a_probe:
            raise
        return []
    if turns_phase_into_degrees(text, measure.formula):
        return [_phase_within(measure)]
    is_bare = "".join(text.lower().split()) == str(measure.probes[0]).lower()
    return measure.probes if is_bare else [measure]


def _phase_within(measure: Measure) -> Measure:
    """ngspice's phases are in radians, and netsim's need no factor of 180/π."""
    phase = next(
        part for part in measure.formula.within() if part.form == "kind" and part.what in ("phase", "unwrapped")
    )
    return Measure(phase, str(phase.children[0]))


def _as_probe(name: re.Match[str]) -> str:
    return name[0] if name[0].lower() == "pi" else f"{'I' if name[2] else 'V'}({name[1]})"


def default_outputs(nodes: Sequence[str]) -> list[Probe]:
    named = [node for node in nodes if _OUTPUT_NAME.fullmatch(node)] or [node for node in nodes if "out" in node]
    return [Probe("V", node) for node in named or nodes]
