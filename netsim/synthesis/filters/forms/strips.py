"""What the printed filter forms share: it sizes strips and gaps on the user's board, and collects the netlist.

A form adds its lines and junctions to an `Artwork`, and ends by turning that into a draft, which is a circuit whose
lengths and gaps the optimiser may still move. Widths are fixed. All sizes are in metres, and all impedances and phase
constants are those at the band's centre.
"""

import math
from typing import NamedTuple

import numpy as np

from netsim.arrays import Reals
from netsim.elements.media import MEDIA
from netsim.elements.printed.junctions import open_end_capacitance
from netsim.physics.coupled_strips import Board, coupled_strips, wave_at
from netsim.physics.root_finder import Bracket, find_sizes
from netsim.synthesis.filters.forms.draft import GIVEN_DIGITS, Draft, Variable, braced, port_rows
from netsim.synthesis.filters.request import Request
from netsim.synthesis.rows import Row
from netsim.units import METRE, OHM, engineering_text, netlist_number

# Sizes over the substrate's height. Each lies just inside the range of a model; docs/printed.md has those ranges.
_NARROWEST_STRIP = 0.101  # steps and tees hold from 0.1
_NARROWEST_GAP = 0.0201  # coupled strips hold from 0.02
_WIDEST_COUPLED_STRIP = 4.9  # coupled striplines hold up to 5
WIDEST_AT_A_TEE = 9.9  # a tee holds up to 10
WIDEST_AT_A_STEP = 19.8  # a step holds up to 20

_LEAST_WIDTH_OVER_THICKNESS = 1.01  # a strip stays wider than its metal is thick
_GAP_SEARCH_RANGE = 15  # substrate heights; strips that are so far apart hardly couple
_WEAKEST_COUPLING = 1e-9  # a floor that keeps the logarithm of a coupling finite
_UNREACHABLY_LOW_OHMS = 1  # asking for this impedance gives the widest strip that is allowed
_NARROWING = 0.8  # each step of the search for a width that couples enough; smaller steps would take longer
_AT_THE_LIMIT = 1.001  # a width within this factor of the least one differs from it only by rounding

# How far the optimiser may move a gap from its drafted value, as factors. Both are by experiment.
_GAP_SHRINKS_BY = 5
_GAP_GROWS_BY = 3
# A length starts a little inside its range, so that the optimiser can move it both ways.
_ABOVE_LOW_END = 1.05
_BELOW_HIGH_END = 0.99
_SIZE_DIGITS = 5  # of lengths and gaps in the netlist, which is finer than any etching

# The netlist's tolerances are a guess for the user to edit.
_ETCHING_TOLERANCE = 10e-6  # of a gap
_GREATEST_GAP_PERCENT = 20
_LEAST_ER_WITH_TOLERANCE = 1.02  # below this the dielectric is air, and 1 % less could take er below 1
_FEED_TOLERANCE = 0.02  # of its impedance; rounding the width moves that by less


class StripWave(NamedTuple):
    """The wave on a single strip."""

    z0: float  # in ohms
    beta: float  # the phase constant, in radians per metre


class PairWave(NamedTuple):
    """The waves on two coupled strips, from their even and odd modes."""

    mean_z0: float  # (Ze + Zo)/2
    half_difference: float  # (Ze − Zo)/2
    beta: float  # the mean of the two modes' phase constants


class Artwork:
    """A printed filter while it is being laid out.

    Attributes:
        f: the band's centre, or the cut-off, in hertz.
        height: the substrate's thickness.
        has_junctions: whether steps and tees have models, as in microstrip. In stripline they are plain nodes.
        least_width, least_gap: the least that can be etched and for which the models hold.
        feed: the width of the lines that lead to the ports.
        rows: the netlist's lines for the ports and the parts so far.
        variables: the lengths and gaps that the optimiser may move, by name.
        sizes: the fixed dimensions, by name.
    """

    def __init__(self, request: Request) -> None:
        """Start a layout on the request's board, with only the two ports."""
        assert request.medium
        self._request = request
        self._medium = request.medium  # the kind of line, and the board's values such as er and h
        self._board = Board.of(request.medium.values)  # the same, as the model of coupled strips takes it
        self.f = request.band.centre
        self.height = float(self._board.height)
        self.has_junctions = self._medium.kind == "microstrip"
        least_for_metal = _LEAST_WIDTH_OVER_THICKNESS * float(self._board.t)  # t is the metal's thickness
        self.least_width = _round_up(max(request.min_width, _NARROWEST_STRIP * self.height, least_for_metal))
        self.least_gap = _round_up(max(request.min_gap, _NARROWEST_GAP * self.height))
        self.feed = self.width_for(request.z0)  # the width of the lines to the ports
        self.rows: list[Row] = port_rows(netlist_number(request.z0, OHM, GIVEN_DIGITS))
        self.variables: dict[str, Variable] = {}
        self.sizes = {"feed": self.feed}

    def wave(self, width: float) -> StripWave:
        """Return the impedance and the phase constant of a single strip of this width."""
        cross_section = MEDIA[self._medium.kind].section(w=width, **self._medium.values)
        gamma, z0 = cross_section.wave_at(self.f)  # the propagation constant is γ = α + jβ
        return StripWave(float(z0.real), float(gamma.imag))

    def width_for(self, ohms: float, most_heights: float = WIDEST_AT_A_TEE) -> float:
        """Find the width of a strip with this impedance, or the nearest width that is allowed, rounded up to three
        digits.

        The allowed widths run from `least_width`, which can just be etched, to `most_heights` times the substrate's
        height, beyond which the models of junctions do not hold.
        """
        narrowest = self.least_width
        widest = max(most_heights * self.height, narrowest)
        # A wider strip has a lower impedance.
        if ohms <= self.wave(widest).z0:
            return _round_up(widest)
        if ohms >= self.wave(narrowest).z0:
            return _round_up(narrowest)

        def mismatches_at(widths: Reals) -> list[Reals]:
            """Return ln(Z0/wanted) at each width, for the root finder."""
            _, z0 = MEDIA[self._medium.kind].section(w=widths, **self._medium.values).wave_at(self.f)
            return [np.log(z0.real / ohms)]

        bracket = Bracket(negative=widest, positive=narrowest)  # the widths at which the mismatch has each sign
        first_guess = math.sqrt(narrowest * widest)
        return _round_up(find_sizes(mismatches_at, first_guess, bracket=bracket).sizes.item())

    def widest_coupled_strip(self) -> float:
        """Return the greatest width for which the model of coupled strips holds."""
        return self.width_for(_UNREACHABLY_LOW_OHMS, _WIDEST_COUPLED_STRIP)

    def can_narrow(self, width: float) -> bool:
        """Tell whether a strip of this width is still wider than the least that is allowed."""
        return width > _AT_THE_LIMIT * self.least_width

    def next_narrower(self, width: float) -> float:
        """Return the next width to try where strips must couple more: a round one, and no less than the least."""
        return max(float(f"{_NARROWING * width:.2g}"), self.least_width)

    def open_end_extension(self, width: float) -> float:
        """Return how much longer the fringing capacitance C of an open end makes a strip seem: ω·C·Z0/β."""
        z0, beta = self.wave(width)
        return float(2 * math.pi * self.f * open_end_capacitance(self._medium, width) * z0 / beta)

    def pair_wave(self, width: float, gap: float) -> PairWave:
        """Return the impedances and the phase constant of two coupled strips of this width."""
        # `wave_at` returns a mode's propagation constant γ = α + jβ and its impedance, each as an array of one number.
        even, odd = coupled_strips(self._board, [width] * 2, [gap]).modes
        even_gamma, even_z0 = wave_at(self._board, even, self.f)
        odd_gamma, odd_z0 = wave_at(self._board, odd, self.f)
        # The model gives a mode's impedance for the two strips in parallel. Ze and Zo are per strip, so twice as high.
        ze = 2 * even_z0.real.item()
        zo = 2 * odd_z0.real.item()
        return PairWave((ze + zo) / 2, (ze - zo) / 2, (even_gamma + odd_gamma).imag.item() / 2)

    def gap_for(self, width: float, coupling: float) -> float:
        """Return the gap at which (Ze − Zo)/(Ze + Zo) is `coupling`, or the nearest gap that may be etched."""

        def mismatches_at(gaps: Reals) -> list[Reals]:
            """Return ln(coupling/wanted) at each gap, for the root finder."""
            # The model gives the even and the odd mode of two strips. `wave_at` returns a mode's γ and its impedance.
            even, odd = coupled_strips(self._board, [width] * 2, [gaps]).modes
            _, even_z0 = wave_at(self._board, even, self.f)
            _, odd_z0 = wave_at(self._board, odd, self.f)
            found = (even_z0.real - odd_z0.real) / (even_z0.real + odd_z0.real)
            return [np.log(np.maximum(found, _WEAKEST_COUPLING) / coupling)]

        narrowest = self.least_gap
        widest = narrowest + _GAP_SEARCH_RANGE * self.height
        # First see whether the wanted coupling lies between those of the two limits.
        both_limits = np.array([[narrowest, widest]])
        (mismatches,) = mismatches_at(both_limits)  # an array for each unknown, and the gap is the only one
        at_narrowest, at_widest = mismatches.ravel()
        if at_narrowest <= 0:  # even the least gap couples too little
            return narrowest
        if at_widest >= 0:  # even the widest gap couples too much
            return widest
        bracket = Bracket(negative=widest, positive=narrowest)  # the gaps at which the mismatch has each sign
        first_guess = math.sqrt(narrowest * widest)
        return float(find_sizes(mismatches_at, first_guess, bracket=bracket).sizes.item())

    def vary_gap(self, name: str, value: float) -> None:
        """Declare a gap that the optimiser may move, but not below the least gap."""
        # `low_limit` names a physical limit for the message of a design that fails, and is empty if there is none.
        low, low_limit = value / _GAP_SHRINKS_BY, ""
        if low <= self.least_gap:
            low, low_limit = self.least_gap, f"the least gap, {engineering_text(self.least_gap, METRE)}"
        self.variables[name] = Variable(value, METRE, low, _GAP_GROWS_BY * value, low_limit)

    def vary_length(self, name: str, value: float, low: float, high: float, low_limit: str = "") -> None:
        """Declare a length that the optimiser may move between `low` and `high`, starting from `value`.

        The start is kept a little inside that range, so that it can move both ways. If `low` is a physical limit,
        `low_limit` describes it for the message of a design that fails.
        """
        start = min(max(value, _ABOVE_LOW_END * low), _BELOW_HIGH_END * high)
        self.variables[name] = Variable(start, METRE, low, high, low_limit)

    def add_line(self, label: str, a: str, b: str, width: str, length: str) -> None:
        """Add a strip between the nodes a and b, on the .model named `board`. `width` and `length` name parameters."""
        self.rows.append((f"TL{label}", a, b, f"board w={braced(width)} len={braced(length)}"))

    def add_part(self, label: str, nodes: list[str], kind: str, keys: str = "") -> None:
        """Add one of netsim's printed parts, such as a "step", a "tee", a "via" or a "coupled" section."""
        # A row has columns for two nodes. Any further ones go at the start of the rest of its line.
        second_node = nodes[1] if len(nodes) > 1 else ""
        self.rows.append((f"X{label}", nodes[0], second_node, " ".join([*nodes[2:], kind, "board", keys])))

    def add_open_stub(self, label: str, node: str, width: str, length: str) -> None:
        """Add an open stub at this node, with the fringing field at its tip. `width` and `length` name parameters."""
        if self.has_junctions:  # microstrip, whose STUB part includes the fringing
            self.rows.append((f"STUB{label}", node, "0", f"open board w={braced(width)} len={braced(length)}"))
        else:  # stripline needs a line, and a separate "open" part for the fringing
            self.add_line(f"E{label}", node, f"tip{label}", width, length)
            self.add_part(f"E{label}", [f"tip{label}"], "open")

    def move_output(self, node: str) -> None:
        """Connect port 2 to this node, in place of `out`. A filter that is a single stub has both ports on one node."""
        name, _, ground, keys = self.rows[1]  # the rows start with the two ports
        self.rows[1] = (name, node, ground, keys)

    def to_draft(self, name: str, hindrance: str) -> Draft:
        """Return the finished layout as a draft, which is the circuit that is then fitted and optimised.

        `name` goes into the netlist's title, and `hindrance` is the reason that a message gives if the design fails.
        """
        return Draft(
            name,
            self._request.band,
            dict(sorted(self.variables.items())),
            self.rows,
            _SIZE_DIGITS,
            hindrance,
            preamble=self._board_cards(),
            tolerances=self._tolerance_cards(),
            caution=self._feed_warning(),
        )

    def _board_cards(self) -> tuple[str, ...]:
        """Write the netlist's lines that define the fixed sizes (.param) and the board (.model).

        The permittivity er is made a parameter too, so that a .tol card can vary it.
        """
        kind, values = self._medium  # "microstrip" or "stripline", and the board's properties by key, such as er and h
        material = {key: float(values.number(key)) for key in values}
        er = material.pop("er")
        keys = []
        for key, value in material.items():
            # The medium's .model declares each key's unit. Lengths are written in millimetres, for easy reading.
            is_size = MEDIA[kind].model.parameters[key].unit == METRE
            keys.append(f"{key}={_millimetres(value)}" if is_size else f"{key}={value:.{GIVEN_DIGITS}g}")
        sizes = [f"{name}={_millimetres(size)}" for name, size in self.sizes.items()]
        cards = (
            " ".join([f".param er={er:.{GIVEN_DIGITS}g}", *sizes]),
            " ".join([f".model board {kind} er={{er}}", *keys]),
        )
        if self.has_junctions:  # microstrip
            return cards
        return ("* Stripline's steps and tees have no model, and are plain nodes here.", *cards)

    def _tolerance_cards(self) -> tuple[str, ...]:
        """Write the .tol cards of the permittivity and of the gaps, for an analysis of the yield."""
        has_dielectric = float(self._medium.values.number("er")) > _LEAST_ER_WITH_TOLERANCE
        cards = [".tol er 1%" if has_dielectric else ".tol er 0%"]
        for name, variable in self.variables.items():
            if name.startswith("gap"):
                percent = min(100 * _ETCHING_TOLERANCE / variable.value, _GREATEST_GAP_PERCENT)
                cards.append(f".tol {name} {percent:.2g}%")
        return tuple(cards)

    def _feed_warning(self) -> str:
        """Return a warning if the feed lines at the ports miss the ports' impedance, and otherwise "".

        They miss it when that impedance would need a strip that is narrower or wider than is allowed on this board.
        """
        ohms, wanted = self.wave(self.feed).z0, self._request.z0
        if abs(ohms / wanted - 1) < _FEED_TOLERANCE:
            return ""
        limit = "the least width" if ohms < wanted else "the greatest width that the models allow"
        return (
            f"the feed has {limit}, {engineering_text(self.feed, METRE)}, and so {ohms:.3g} {OHM} in place of "
            f"{wanted:g} {OHM}; the design holds only with the ports right at the filter"
        )


def _millimetres(size: float) -> str:
    """Write a size that is given in metres, as in "0.508mm"."""
    return f"{size * 1e3:.6g}mm"


def _round_up(size: float) -> float:
    """Round a size up to three digits, so that one at a lower limit stays allowed."""
    # This is the value of a 1 in the third significant digit.
    step = 10.0 ** (math.floor(math.log10(size)) - 2)
    return math.ceil(size / step - 1e-6) * step  # the 1e-6 keeps a size that is round already where it is
