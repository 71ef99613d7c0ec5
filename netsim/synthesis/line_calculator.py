"""The line calculator: a transmission line's electrical figures from its dimensions, and the reverse.

It takes the same keys as a netlist's line and its .model, and uses the same code to size the line. So its answers are
those that a simulation would use.
"""

from __future__ import annotations

import math
from typing import Any, Literal, NamedTuple, overload

from netsim.argument_types import Quantity
from netsim.arguments import as_text
from netsim.elements.lines import LINE
from netsim.elements.media import MEDIA, size_line
from netsim.elements.media.sized_line import warn_above
from netsim.elements.parameters import Parameter
from netsim.elements.printed import COUPLED_STRIPS
from netsim.elements.printed.strip_sizing import size_coupled_strips
from netsim.elements.values import ModelValues, Values
from netsim.errors import NetsimError, did_you_mean, warn
from netsim.netlist.option_values import parse_option_value
from netsim.physics.coupled_strips import cautions_of, coupled_strips, highest_frequency, wave_at
from netsim.physics.section import LIGHT_SPEED

_LENGTH_KEYS = ("e", "nl", "td", "len")  # each gives the length in another form
_PAIR_KEYS = ("gap", "ze", "zo", "zdiff")  # any of these asks for a coupled pair
_WEAKEST_COUPLING = 1e-9  # as (Ze − Zo)/Ze; it keeps the decibels of strips that are far apart finite
_DECIBELS_PER_NEPER = 20 / math.log(10)


class Line(NamedTuple):
    """The dimensions and the electrical figures of a transmission line at one frequency.

    You get one from `line`, and one for each mode in a `LinePair`.

    Attributes
    ----------
    dimensions : dict of str to float
        The dimensions of the cross-section in metres, by their keys, such as "w".
    length : float or None
        The length in metres, or None if no length was given in any form.
    z0 : complex
        The characteristic impedance in ohms.
    degrees : float or None
        The electrical length in degrees, or None if no length was given.
    gamma : complex
        The propagation constant α + jβ, in nepers and radians per metre.
    frequency : float
        The frequency at which these figures hold, in hertz.
    open_end : float
        The length in metres that the fringing field of an open end adds. It is 0 where netsim has no model of that.
    cut_off : float
        A waveguide's cut-off frequency in hertz. It is 0 for other lines.

    Examples
    --------
    A waveguide cuts off where its width is half a wavelength.

    >>> import netsim
    >>> guide = netsim.line("waveguide", a="22.86mm", b="10.16mm", F="10GHz")
    >>> print(f"{guide.cut_off / 1e9:.3f} GHz")
    6.557 GHz
    """

    dimensions: dict[str, float]
    length: float | None
    z0: complex
    degrees: float | None
    gamma: complex
    frequency: float
    open_end: float
    cut_off: float

    @property
    def eeff(self) -> float:
        """The effective relative permittivity: the square of the speed of light over the wave's phase velocity.

        Examples
        --------
        >>> import netsim
        >>> round(netsim.line("coax", er=2.25, outer="3mm", Z0=50, F="1GHz").eeff, 3)
        2.25
        """
        return (self.gamma.imag * LIGHT_SPEED / (2 * math.pi * self.frequency)) ** 2

    @property
    def decibels_per_metre(self) -> float:
        """The attenuation of a matched line, in dB for each metre.

        Examples
        --------
        A dielectric loses 27.3·tan δ dB in each wavelength, which is 0.2 m here.

        >>> import netsim
        >>> cable = netsim.line("coax", er=2.25, tand=0.001, outer="3mm", Z0=50, F="1GHz")
        >>> round(cable.decibels_per_metre, 3)
        0.137
        """
        return self.gamma.real * _DECIBELS_PER_NEPER


class LinePair(NamedTuple):
    """The dimensions and the electrical figures of two coupled strips at one frequency.

    You get one from `line`, for a microstrip or a stripline with `gap`, `Ze`, `Zo` or `Zdiff`.

    Attributes
    ----------
    dimensions : dict of str to float
        The strips' width "w" and their "gap", in metres.
    length : float or None
        The length in metres, or None if no length was given in any form.
    degrees : float or None
        The mean of the two modes' electrical lengths, or None if no length was given.
    even : Line
        The mode in which both strips have the same voltage, as one strip sees it.
    odd : Line
        The mode in which they have opposite voltages, as one strip sees it.

    Examples
    --------
    >>> import netsim
    >>> pair = netsim.line("stripline", er=2.2, b="1.6mm", Ze=60, Zo=40, F="1GHz")
    >>> round(pair.even.z0.real, 1), round(pair.odd.z0.real, 1)
    (60.0, 40.0)
    """

    dimensions: dict[str, float]
    length: float | None
    degrees: float | None
    even: Line
    odd: Line

    @property
    def differential(self) -> float:
        """The impedance between the two strips in ohms, which is twice that of the odd mode.

        Examples
        --------
        >>> import netsim
        >>> pair = netsim.line("stripline", er=2.2, b="1.6mm", Ze=60, Zo=40, F="1GHz")
        >>> round(pair.differential, 1)
        80.0
        """
        return 2 * self.odd.z0.real

    @property
    def common(self) -> float:
        """The impedance of both strips together against ground in ohms, which is half that of the even mode.

        Examples
        --------
        >>> import netsim
        >>> pair = netsim.line("stripline", er=2.2, b="1.6mm", Ze=60, Zo=40, F="1GHz")
        >>> round(pair.common, 1)
        30.0
        """
        return self.even.z0.real / 2

    @property
    def coupling(self) -> float:
        """The coupling of a matched quarter wave of this pair, in positive dB: 20·log₁₀((Ze + Zo)/(Ze − Zo)).

        Examples
        --------
        >>> import netsim
        >>> pair = netsim.line("stripline", er=2.2, b="1.6mm", Ze=60, Zo=40, F="1GHz")
        >>> round(pair.coupling, 1)
        14.0
        """
        even, odd = self.even.z0.real, self.odd.z0.real
        return 20 * math.log10((even + odd) / max(even - odd, _WEAKEST_COUPLING * even))


# These tell a type checker which keys make a pair. Keys in other letter cases escape them, hence the last `| Any`.
@overload
def line(medium: Literal["microstrip", "stripline"], /, *, gap: Quantity, **given: Quantity) -> LinePair: ...
@overload
def line(medium: str, /, *, Ze: Quantity, **given: Quantity) -> LinePair: ...
@overload
def line(medium: str, /, *, Zo: Quantity, **given: Quantity) -> LinePair: ...
@overload
def line(medium: str, /, *, Zdiff: Quantity, **given: Quantity) -> LinePair: ...
@overload
def line(medium: str, /, **given: Quantity) -> Line | Any: ...
def line(medium: str, /, **given: Quantity) -> Line | LinePair:
    """Work out a transmission line's dimensions from its impedance, or its impedance from its dimensions.

    Parameters
    ----------
    medium
        "microstrip", "stripline", "cpw", "coax", "waveguide" or "rlgc".
    **given
        The keys of the medium and of the line, as in a netlist and in any letter case. Each is a number in SI units,
        or text such as "1.6mm". docs/media.md lists them all.

        - The frequency `F` is always needed.
        - The material has keys such as `er`, `tand`, the substrate's height `h` and the metal's thickness `t`.
        - The cross-section is given by a dimension such as the width `w`, or by the `Z0` that it should have.
        - A length is optional: `len` in metres, `E` in degrees, `NL` in wavelengths, or `TD` in seconds.
        - With `gap`, `Ze`, `Zo` or `Zdiff`, a microstrip or a stripline is a coupled pair.

    Returns
    -------
    Line or LinePair
        The dimensions and the electrical figures. A coupled pair gives a LinePair.

    Raises
    ------
    NetsimError
        If a key is missing or not known, or no dimension gives that impedance.

    Warns
    -----
    NetsimWarning
        If the line is outside the range in which its model holds.

    Examples
    --------
    A quarter wave of 50 Ω coax has the length c/(4·F·√er), and Z0 = 59.96 Ω·ln(outer/inner)/√er.

    >>> import netsim
    >>> cable = netsim.line("coax", er=2.25, outer="3.5mm", Z0=50, E=90, F="1GHz")
    >>> print(f"{cable.length * 1e3:.2f} mm long, with a core of {cable.dimensions['inner'] * 1e3:.2f} mm")
    49.97 mm long, with a core of 1.00 mm
    """
    kind = as_text(medium, "the medium").lower()
    if kind not in MEDIA:
        raise NetsimError(f"{medium} is no medium" + (did_you_mean(kind, MEDIA) or f"; there are {', '.join(MEDIA)}"))
    # Only microstrip and stripline have a model of coupled strips.
    # COUPLED_STRIPS is the netlist's part for them, and lists the kinds of .model that it accepts.
    can_be_pair = MEDIA[kind].model in COUPLED_STRIPS.models
    is_pair = can_be_pair and any(name.lower() in _PAIR_KEYS for name in given)
    values = _read_keys(kind, given, is_pair)
    has_length = any(key in values for key in _LENGTH_KEYS)
    if not has_length:
        values["len"] = 0.0  # sizing needs a length, which is then not reported
    f = float(values.number("f"))
    if is_pair:
        return _calculate_pair(values, f, has_length)
    return _calculate_line(values, f, has_length)


def _parameters_of_line(kind: str, is_pair: bool) -> dict[str, Parameter]:
    """Return the keys that describe the line itself, such as w and len, each with its unit and allowed range.

    They come from the netlist's own line and coupled-strip parts. Keys of the material, such as er, are not included.
    """
    if is_pair:
        return {key: COUPLED_STRIPS.parameters[key] for key in ("w", *_PAIR_KEYS, *_LENGTH_KEYS, "f")}
    keys = ("z0", *_LENGTH_KEYS, "f", *MEDIA[kind].dimensions)
    # LINE is the netlist's transmission-line part. Some media have dimensions that belong on the .model card and not
    # on the line's card, and those are left out here.
    return {key: LINE.parameters[key] for key in keys if key in LINE.parameters}


def _read_keys(kind: str, given: dict[str, Quantity], is_pair: bool) -> Values:
    """Parse and check the user's keys, and return them in the form that the code for sizing a netlist's line takes.

    A netlist splits the keys between the line's own card (w, len …) and a .model card for the material (er, h …). So
    the result is a dictionary of the line's own keys, whose attribute `model` holds the material's keys.
    """
    model = MEDIA[kind].model
    line_parameters = _parameters_of_line(kind, is_pair)
    values = Values()  # the keys of the line itself, such as w and len
    material = Values()  # those that a .model card would have, such as er and h
    values.model = ModelValues(kind, material)
    for name, value in given.items():
        key = name.lower()
        if is_pair and key == "z0":
            raise NetsimError("with a gap this is a coupled pair, which takes Ze, Zo or Zdiff in place of Z0")
        if key in line_parameters:
            parameter, destination = line_parameters[key], values
        elif key in model.parameters:
            parameter, destination = model.parameters[key], material
        else:
            names = [known.name for known in (*model.parameters.values(), *line_parameters.values())]
            hint = did_you_mean(name, names) or f"; it takes {', '.join(names)}"
            raise NetsimError(f"{kind} has no key {name}{hint}")
        number = parse_option_value(name, value, parameter)
        # A key can come twice only in different letter cases, as with Z0= and z0=.
        contradicts_earlier = key in destination and destination[key] != number
        if contradicts_earlier:
            warn(f"{parameter.name}= is given twice; the last one counts")
        destination[key] = number
    for name in (*model.required, "F"):  # F is the frequency at which the line's figures are computed
        if name.lower() not in material | values:
            raise NetsimError(f"{name}= is missing")
    return values


def _calculate_line(values: Values, f: float, has_length: bool) -> Line:
    """Find any dimension that a single line lacks, and work out its figures at the frequency f."""
    sized = size_line(values)  # its `section` is the cross-section, which gives the propagation constant and Z0
    sized.check_frequency(f)  # warns if f is too high for the medium's formulas
    gamma, z0 = map(complex, sized.section.wave_at(f))
    length = float(sized.length) if has_length else None
    return Line(
        dimensions={key: float(size) for key, size in sized.dimensions.items()},
        length=length,
        z0=z0,
        degrees=_electrical_degrees(gamma, length),
        gamma=gamma,
        frequency=f,
        open_end=float(sized.section.open_end()),
        cut_off=float(sized.section.cut_off),
    )


def _calculate_pair(values: Values, f: float, has_length: bool) -> LinePair:
    """Find any dimension that two coupled strips lack, and work out their even and odd modes at the frequency f."""
    # `values` holds the user's keys. The result is the board, two widths, one gap and the length, in metres.
    board, widths, gaps, sized_length = size_coupled_strips(values, count=2)
    for caution in cautions_of(board, widths, gaps):  # sizes that are outside the model's range
        warn(caution)
    # Warn if f is too high for the model. The warning has no `place`, since there is no netlist line to point at.
    warn_above(f, highest_frequency(board, widths), place=None)
    dimensions = {"w": float(widths[0]), "gap": float(gaps[0])}
    length = float(sized_length) if has_length else None
    modes = []
    for mode in coupled_strips(board, widths, gaps).modes:
        # The model gives a mode's impedance for the two strips in parallel. Ze and Zo are per strip, so twice as high.
        # `item` takes the single number out of each array that `wave_at` returns.
        gamma, z0_of_both_strips = (complex(value.item()) for value in wave_at(board, mode, f))
        degrees = _electrical_degrees(gamma, length)
        modes.append(Line(dimensions, length, 2 * z0_of_both_strips, degrees, gamma, f, open_end=0.0, cut_off=0.0))
    even, odd = modes
    mean_degrees = None if even.degrees is None or odd.degrees is None else (even.degrees + odd.degrees) / 2
    return LinePair(dimensions, length, mean_degrees, even, odd)


def _electrical_degrees(gamma: complex, length: float | None) -> float | None:
    """Return the electrical length β·length in degrees, or None if there is no length."""
    return None if length is None else math.degrees(gamma.imag * length)
