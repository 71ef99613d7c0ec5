"""Designs ladders of coils and capacitors that match a load over a band, and writes their netlist.

ladder_search.py finds the best ladder for each number of parts. Here the request is checked, the ladders that are
worth their parts are kept, and their values are rounded. Each then gets a port and a copy of the load in the netlist.
A ladder's loss runs from the source's available power to the power in the load, at the band's worst frequency.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from netsim.arguments import as_pair
from netsim.arrays import Complexes, Reals
from netsim.digits import fewest_digits, rounded_to_digits
from netsim.elements.parameters import POSITIVE, Parameter
from netsim.errors import NetsimError, capture_warnings
from netsim.netlist.option_values import parse_option_value
from netsim.synthesis.ladder_search import Ranges, find_best_ladder
from netsim.synthesis.ladders import CAPACITOR_Q_FACTOR, Arm, Ladder, SourceWaves, Termination, letters_of, wiring_of
from netsim.synthesis.loads import EXACT_DIGITS, GREATEST_REFLECTION, MATCHED_WITHIN, Load
from netsim.synthesis.rows import Row
from netsim.synthesis.worst_points import with_worst_points, worst_frequencies
from netsim.units import FARAD, HENRY, HERTZ, digits_to_resolve, engineering_text, impedance_text, netlist_number

_USUAL_Q = 100
_MOST_PARTS = 4  # each further part would about triple the layouts to search
_POINTS = 801  # at which the band is sampled, besides those of the data
_NO_LADDER = Ladder(layout=(), values=np.empty(0))  # no parts: the load straight on the source

# The bands that are accepted. These limits only keep the arithmetic sound.
_LOWEST_FREQUENCY = 1e-9
_HIGHEST_FREQUENCY = 1e18
_NARROWEST_BAND = 1e-9  # as a fraction of its upper edge
_WIDEST_BAND = 1e6  # as the ratio of its edges

_UNITS = {"L": HENRY, "C": FARAD}
_SMALLEST_PARTS = {"L": 0.1e-9, "C": 0.05e-12}  # about the least that can be bought
# Reactances, in units of Z0, unless the load's own call for more. A large coil would be near its self-resonance.
_LEAST_REACTANCE = 0.02
_GREATEST_COIL_REACTANCE = 20
_GREATEST_CAPACITOR_REACTANCE = 50
_REACTANCE_OVER_LOAD = 4  # a part may always have this many times the load's greatest impedance

_FEWEST_DIGITS = 3
_MOST_DIGITS = 12
# A further part, or a further digit, must save this share of the loss, and so many dB besides.
_WORTHWHILE_SHARE = 0.02
_NOTICEABLE_DECIBELS = 1e-4
_SPEC_ROOM = 0.02  # the share of its decibels by which a spec is looser than the ladder's own figure
_BEST_RETURN_LOSS = 60  # dB; no spec asks for more, since that would hang on the last digits of the values
_VARY_FACTOR = 2  # by which a later `netsim optimize` may move a part, down or up

# With more points of data in the band than these, searching it for a spec's worst is more work than netsim will do.
_MOST_DATA_POINTS = 4000
_LISTED_POINTS = 101  # of the sweep that is then listed
_POINTS_PER_LINE = 8


class _MatchProblem(NamedTuple):
    """The load in the search's normalised units, and what those are."""

    load: Termination  # its frequencies `f` and impedances `z`, and the coils' `q`; `waves` solves a ladder before it
    centre: float  # the hertz that count as a frequency of 1
    z0: float  # the ohms that count as an impedance of 1

    def unit(self, letter: str) -> float:
        """Return the factor that turns a normalised coil ("L") into henries, or a normalised capacitor ("C") into
        farads.

        It is the value of the part whose reactance is Z0 at the band's centre.
        """
        immittance = self.z0 if letter == "L" else 1 / self.z0
        return immittance / (2 * math.pi * self.centre)

    def units(self, ladder: Ladder) -> Reals:
        """Return the factors that turn a ladder's normalised values into henries and farads."""
        return np.array([self.unit(letter) for letter in letters_of(ladder.layout)])

    def value_ranges(self) -> Ranges:
        """Return the least and the greatest normalised value that the search may give a coil ("L") and a capacitor
        ("C").

        The limits keep the parts practical. A coil's normalised value is its reactance over Z0 at the band's centre,
        and a capacitor's is its susceptance times Z0.
        """
        magnitudes = np.abs(self.load.z)
        # Impedances are in units of Z0. The usual ranges are widened for a load far below or far above that.
        least_reactance = _LEAST_REACTANCE * min(1, magnitudes.min())
        needed_for_load = _REACTANCE_OVER_LOAD * magnitudes.max()
        greatest_coil_reactance = max(_GREATEST_COIL_REACTANCE, needed_for_load)
        greatest_capacitor_reactance = max(_GREATEST_CAPACITOR_REACTANCE, needed_for_load)
        wanted = {
            "L": (least_reactance, greatest_coil_reactance),
            "C": (1 / greatest_capacitor_reactance, 1 / least_reactance),  # as susceptances
        }
        # No part may be smaller than can be bought.
        ranges = {}
        for letter, (least, most) in wanted.items():
            ranges[letter] = (max(least, _SMALLEST_PARTS[letter] / self.unit(letter)), most)
        if any(least >= most for least, most in ranges.values()):
            raise NetsimError("no coils and capacitors are small enough for this band; match with a stub, at one point")
        return ranges


def design_band_matches(load: Load, band: Any, z0: float, q: Any) -> str:
    """Return the netlist of the best ladders for a load. The band and the coils' Q are as the user gave them."""
    low, high, q = _read_band_and_q(band, q)
    # `load.points` are the frequencies at which the load was measured. A fixed impedance has none.
    data_points = load.points[(load.points > low) & (load.points < high)]
    frequencies = np.union1d(np.geomspace(low, high, _POINTS), data_points)
    problem = _sample_problem(load, frequencies, (low, high), z0, q)
    ladders = _find_worthwhile_ladders(problem)
    problem = _refine_worst_points(problem, ladders, load)
    # `waves` solves a ladder in front of the load. With no parts, it gives the unmatched load's losses, for comparison.
    alone = problem.load.waves(*_NO_LADDER)
    if not ladders:
        raise NetsimError(
            f"no ladder was found, with coils of Q = {q:g}, that gets more power into this load over the band "
            f"than it takes alone, with a return loss of {alone.worst_return_loss:z.1f} dB "
            f"and a loss of {alone.worst_loss:.3f} dB"
        )

    span = " to ".join(engineering_text(edge, HERTZ, digits=9) for edge in (low, high))
    lines = [
        f"* Matches of {load.name} to {impedance_text(z0)} from {span}",
        *load.preamble(problem.centre),
        f"* Coils have a Q of {q:g}, and capacitors of {CAPACITOR_Q_FACTOR * q:g}.",
        "* Each figure is the band's worst. The loss is from the available power to that in the load.",
        f"* The load alone: {_describe_figures(alone)}",
    ]
    for port, ladder in enumerate(ladders, 1):
        lines += ["", *_match_cards(problem, ladder, port, load, (low, high))]
    # `netsim check` refuses to search a band with very many data points for a spec's worst frequency. In that case the
    # netlist gets a sweep of listed frequencies, which include the frequencies at which each ladder is worst.
    if len(data_points) > _MOST_DATA_POINTS:
        # The problem's frequencies are in units of the band's centre.
        worst = [problem.centre * f for ladder in ladders for f in worst_frequencies(problem.load, ladder)]
        sweep = _listed_sweep(low, high, worst)
    else:
        sweep = _sweep_around_band(load, low, high)
    reflections = " ".join(f"db(S{port}{port})" for port in range(1, len(ladders) + 1))
    power_in_best_load = f"P({load.part_name(port=1)})"  # the best ladder is on port 1
    return "\n".join([*lines, "", sweep, f".plot {reflections} {power_in_best_load}", ".end", ""])


def _read_band_and_q(band: Any, q: Any) -> tuple[float, float, float]:
    """Read and check the band's two edges in hertz, and the coils' Q, which may be None for the usual one."""
    edges = as_pair(band, "the band", '("144MHz", "148MHz")')
    low, high = (float(parse_option_value("band", edge, Parameter("an edge", HERTZ, POSITIVE))) for edge in edges)
    if not low < high:
        raise NetsimError("the band's first edge must be below its second")
    q = _USUAL_Q if q is None else parse_option_value("q", q, Parameter("Q", bound=POSITIVE))
    if not 1 <= q <= 1e12:
        raise NetsimError(f"Q must be from 1 to 1e12, but is {q:g}")
    # Refuse bands that are too extreme for floating-point arithmetic.
    just_below_high = high * (1 - _NARROWEST_BAND)
    is_too_narrow = low >= just_below_high
    # Testing `just_below_high` lets a band pass that lies exactly on one of the two upper limits.
    is_too_wide = just_below_high >= _WIDEST_BAND * low
    is_within_limits = low > _LOWEST_FREQUENCY and just_below_high < _HIGHEST_FREQUENCY
    if is_too_narrow or is_too_wide or not is_within_limits:
        raise NetsimError("this band is beyond any match's range")
    return low, high, q


def _sample_problem(load: Load, f: Reals, band: tuple[float, float], z0: float, q: float) -> _MatchProblem:
    """Return the load in the units of the ladder search: impedances over Z0, and frequencies over the band's centre.

    `f` holds the frequencies in hertz at which the load is sampled, and `q` is the coils' Q. Raise NetsimError if the
    load is matched already, or reflects too much to be matched.
    """
    z = load.impedances(f) / z0
    if np.abs(z - 1).max() < MATCHED_WITHIN:
        raise NetsimError("this load is matched already")
    worst_reflection = np.abs((z - 1) / (z + 1)).max()
    can_be_matched = worst_reflection < GREATEST_REFLECTION  # false for a NaN too
    if not can_be_matched:
        raise NetsimError("this load reflects too nearly everything to be matched")
    # The centre is written into the netlist, as the frequency of the parts' Q, so it is made a round number.
    low, high = band
    # `digits_to_resolve` gives four digits, and one more for each factor of 10 by which the width is below `low`.
    width = min(high - low, low)
    digits = digits_to_resolve(low, width)
    centre = float(f"{math.sqrt(low * high):.{digits}g}")
    centre = min(max(centre, low), high)  # rounding must not move it out of the band
    return _MatchProblem(Termination(f / centre, z, q), centre, z0)


def _refine_worst_points(problem: _MatchProblem, ladders: list[Ladder], load: Load) -> _MatchProblem:
    """Return the problem with more frequencies: those at which each ladder, and the load alone, is at its worst.

    The netlist states the band's worst loss and return loss, and those may lie between the search's frequencies.
    """

    def normalised_impedances(f: Reals) -> Complexes:
        """Return the load over Z0, at frequencies in units of the centre."""
        return load.impedances(f * problem.centre) / problem.z0

    with capture_warnings():  # sampling the load again would repeat its warnings, such as that of noisy data
        return problem._replace(load=with_worst_points(problem.load, [_NO_LADDER, *ladders], normalised_impedances))


def _find_worthwhile_ladders(problem: _MatchProblem) -> list[Ladder]:
    """Find the best ladder of each size, and keep those that clearly beat all smaller ones. The best comes first."""
    ladders: list[Ladder] = []
    ranges = problem.value_ranges()
    loss_to_beat = problem.load.waves(*_NO_LADDER).worst_loss
    with threadpool_limits(1):  # the matrices are too small to gain from BLAS's threads
        for parts in range(1, _MOST_PARTS + 1):
            ladder = _round_values(problem, find_best_ladder(problem.load, parts, ranges))
            loss = problem.load.waves(*ladder).worst_loss
            if _is_clearly_better(loss, loss_to_beat):
                ladders.insert(0, ladder)  # it beats all the earlier ones
                loss_to_beat = loss
    return ladders


def _is_clearly_better(loss: float, other_loss: float) -> bool:
    """Tell whether a loss in dB is so much below another that it is worth a further part or a further digit."""
    return loss < (1 - _WORTHWHILE_SHARE) * other_loss - _NOTICEABLE_DECIBELS


def _round_values(problem: _MatchProblem, exact: Ladder) -> Ladder:
    """Round the ladder's henries and farads to the fewest digits that leave its loss all but unchanged.

    The netlist then shows short values such as 12.3nH. The result is in normalised units again, like `exact`.
    """
    units = problem.units(exact)
    exact_loss = problem.load.waves(*exact).worst_loss

    def with_digits(digits: int) -> Ladder:
        """Return the ladder with its henries and farads rounded to so many digits."""
        values = [rounded_to_digits(value, digits) for value in exact.values * units]
        return exact._replace(values=np.array(values) / units)

    def keeps_loss(digits: int) -> bool:
        """Tell whether rounding to so many digits costs no noticeable loss: the exact ladder is not clearly better."""
        rounded_loss = problem.load.waves(*with_digits(digits)).worst_loss
        return not _is_clearly_better(exact_loss, rounded_loss)

    return with_digits(fewest_digits(range(_FEWEST_DIGITS, _MOST_DIGITS + 1), keeps_loss))


def _describe_figures(waves: SourceWaves) -> str:
    """State the band's worst return loss and loss, for a comment in the netlist."""
    return f"return loss {waves.worst_return_loss:z.1f} dB, loss {waves.worst_loss:.3f} dB"


def _match_cards(problem: _MatchProblem, ladder: Ladder, port: int, load: Load, band: tuple[float, float]) -> list[str]:
    """Write the netlist's lines for one ladder: comments with its losses, its circuit, and its .vary and .spec cards.

    Each ladder lies between a port of its own, whose number is `port`, and its own copy of the load. The .vary cards
    let the user tune the parts later with `netsim optimize`.
    """
    waves = problem.load.waves(*ladder)  # the ladder's reflection and heat over the band
    centre = netlist_number(problem.centre, HERTZ, _MOST_DIGITS)  # the frequency at which the parts' Q holds
    rows: list[Row] = []
    vary_cards = []
    # `wiring_of` gives each part's name and its two nodes. `units` scales the normalised values to henries and farads.
    for (name, a, b), value in zip(wiring_of(ladder.layout), ladder.values * problem.units(ladder), strict=True):
        unit = _UNITS[name[0]]  # a part's name starts with L or C
        # `problem.load.q` is the coils' Q. A capacitor's Q is a fixed multiple of it.
        q = problem.load.q if unit == HENRY else problem.load.q * CAPACITOR_Q_FACTOR
        rows.append((name, a, b, f"{netlist_number(value, unit, _MOST_DIGITS)} Q={q:.12g} F={centre}"))
        least = netlist_number(value / _VARY_FACTOR, unit, digits=2)
        most = netlist_number(_VARY_FACTOR * value, unit, digits=2)
        # The ladder is a subcircuit, whose instance on port 1 is X1, so its parts are named as in X1.L2.
        vary_cards.append(f".vary X{port}.{name} {least} {most}")
    if not any(arm.is_series for arm in ladder.layout):
        # With only shunt arms, nothing connects `in` to `out`. A voltage source with no value serves as a wire.
        rows.append(("V0", "in", "out", "; a wire"))
    return [
        f"* {port}: {', '.join(map(_describe_arm, ladder.layout))}",
        f"* {_describe_figures(waves)}; the parts turn up to {waves.worst_dissipation:.3f} dB into heat",
        *load.cards_with_match(rows, port, problem.z0),
        f".drive {port} 1W",  # the spec on the load's power assumes that 1 W is available
        *vary_cards,
        *_spec_cards(waves, port, load, band),
    ]


def _spec_cards(waves: SourceWaves, port: int, load: Load, band: tuple[float, float]) -> list[str]:
    """Write the .spec cards of one ladder: its greatest reflection, and the least power in its load with 1 W available.

    Both are a little looser than what the ladder achieves, so that the netlist passes `netsim check` as written.
    """
    low, high = (netlist_number(edge, HERTZ, EXACT_DIGITS) for edge in band)
    return_loss = min((1 - _SPEC_ROOM) * waves.worst_return_loss, _BEST_RETURN_LOSS)
    loss = (1 + _SPEC_ROOM) * waves.worst_loss + _NOTICEABLE_DECIBELS
    watts = 10 ** (-loss / 10)
    # Write enough digits to show the lost power, 1 − watts, to three digits, as in 0.999877. With fewer, the limit of
    # a nearly lossless ladder would be rounded up to more than it delivers.
    digits = 3 - math.floor(math.log10(1 - watts))
    return [
        f".spec db(S{port}{port}) < {-return_loss:.3g} from={low} to={high}",
        f".spec P({load.part_name(port)}) > {watts:.{digits}g}W from={low} to={high}",
    ]


def _describe_arm(arm: Arm) -> str:
    """Describe an arm for a comment in the netlist, as in "series C" or "shunt (L || C)"."""
    place = "series" if arm.is_series else "shunt"
    if not arm.is_resonator:
        return f"{place} {arm.letters}"
    return f"{place} (L + C)" if arm.has_parts_in_series else f"{place} (L || C)"


def _sweep_around_band(load: Load, low: float, high: float) -> str:
    """Write a sweep that shows half a bandwidth more on each side, but starts no lower than half the lower edge."""
    width = high - low
    return load.sweep_card(max(low - width / 2, low / 2), high + width / 2, digits_to_resolve(high, width))


def _listed_sweep(low: float, high: float, worst: list[float]) -> str:
    """Write an `.sp list` card with even steps across the band, and the `worst` frequencies of the ladders in hertz.

    It is for a load with very dense data. `netsim check` judges a listed sweep at its points alone, and so need not
    search the band.
    """
    f = np.union1d(np.linspace(low, high, _LISTED_POINTS), np.clip(worst, low, high))
    points = list(dict.fromkeys(netlist_number(each, HERTZ, EXACT_DIGITS) for each in f))  # without repeats
    # Spread the list over several lines. A netlist's line that starts with "+" continues the one before.
    lines = [" ".join(points[k : k + _POINTS_PER_LINE]) for k in range(0, len(points), _POINTS_PER_LINE)]
    return (
        "* The data is too dense for a search of the band, so the specs are checked only at these points.\n"
        "* They include the worst ones for the values above.\n"
        ".sp list " + "\n+ ".join(lines)
    )
