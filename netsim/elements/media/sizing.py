"""Works out the dimensions and the length of a line on a medium, such as a microstrip, from what its keys ask for.

A line may state its width, or leave it to Z0=. It may state its length in metres, or as degrees, wavelengths or a
delay at the frequency F=.

A *trial* is one set of values, as in a Monte Carlo run, and any number may be an array (trials, 1). In a trial, a line
keeps the dimensions that suit its nominal medium. A tolerance on the substrate then changes its impedance, as it
would on a real board.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from netsim.arrays import PerTrial
from netsim.elements.length import delay_of
from netsim.elements.media.dimension_from_z0 import checked_section, dimension_for_z0
from netsim.elements.media.kinds import GEOMETRY_PARAMETERS, MEDIA
from netsim.elements.media.sized_line import SizedLine
from netsim.elements.parameters import ValuesError
from netsim.elements.values import Values
from netsim.errors import NetsimError, warn
from netsim.physics.elementwise import first_where, is_any, least, most
from netsim.physics.section import Section
from netsim.units import engineering_text

# In Ω·m. This is far above any metal's resistivity, so a larger rho is probably a conductivity.
_MOST_RESISTIVITY = 1e-2
# In metres. A longer printed line probably has a len= that lacks its unit.
_LONGEST_PRINTED_LINE = 2.0
# A medium settles the speed and the loss itself, so these keys of an ideal line do not go with one.
_IDEAL_LINE_KEYS = ("vf", "eeff", "loss", "floss", "lossin")
NO_LENGTH = "the length is missing; give len=, or E=, NL= or TD= with F="


def size_line(values: Values) -> SizedLine:
    """Work out the dimensions and the length in metres of a line or a stub on a medium, from keys such as Z0= and E=.

    In a Monte Carlo trial, they are worked out for the nominal medium, and the line then lies on the trial's medium.
    Keys that do not suit the medium raise an error, as does a value that is impossible in any one trial.
    """
    kind, model = values.medium  # the .model's kind, such as "microstrip", and its values
    medium = MEDIA[kind]
    for key in (*_IDEAL_LINE_KEYS, *GEOMETRY_PARAMETERS):
        if key in values and key not in medium.dimensions:
            raise ValuesError(f"{key}= does not go with a line on {kind}", key)
    check_material(model)
    arguments: dict[str, Any] = dict(model)  # those of the medium's cross-section
    arguments |= {key: values[key] for key in GEOMETRY_PARAMETERS if key in values}
    missing = [key for key in medium.dimensions if key not in arguments]
    # Z0= can stand for exactly one dimension of the cross-section. Without it, all must be stated.
    count_left_to_z0 = 1 if "z0" in values else 0
    if len(missing) != count_left_to_z0:
        raise _wrong_dimensions_error(kind)

    # A board is etched to its nominal design. So in a trial, the dimension that Z0= stands for and the length come from
    # the same line on the nominal medium. Outside a trial, `as_designed` is None.
    as_designed = values.on_nominal_medium(GEOMETRY_PARAMETERS)
    nominal_line = None if as_designed is None else size_line(as_designed)
    if nominal_line:
        arguments = nominal_line.dimensions | arguments  # A dimension that the card states keeps this trial's value.
    elif missing:  # Find the one missing dimension from Z0=.
        f = values.optional_number("f")
        if f is None and kind == "waveguide":
            raise ValuesError("a waveguide's Z0= needs F=, the frequency at which it holds", "z0")
        (unknown,) = missing
        arguments[unknown] = dimension_for_z0(kind, unknown, tuple(arguments.items()), values.number("z0"), f)

    section = checked_section(medium, arguments)
    for caution in section.cautions:
        warn(caution, values.place)
    # A stub's Cend= takes the place of the medium's own fringing field.
    open_end = section.open_end() if "open" in values and "cend" not in values else 0.0
    if nominal_line:
        length = nominal_line.length
    else:
        length = physical_length(values, functools.partial(_phase_constant, section), open_end)
    # Warn of an implausible length only on a printed line, which is one with a width. A cable may be metres long.
    if "w" in medium.dimensions:
        check_printed_length(values)
    dimensions = {key: arguments.pop(key) for key in medium.dimensions}
    material = arguments  # what is left without the dimensions
    return SizedLine(kind, section, material, dimensions, length, open_end, model.place)


def _wrong_dimensions_error(kind: str) -> ValuesError:
    """Return the error for a line that states too many or too few of its dimensions and Z0=."""
    dimensions = MEDIA[kind].dimensions
    if not dimensions:
        return ValuesError(f"a line on {kind} has its Z0 from the model", "z0")
    names = " and ".join(f"{key}=" for key in dimensions)
    which = "it" if len(dimensions) == 1 else "one"
    return ValuesError(f"a line on {kind} takes {names}, or Z0= in place of {which}", "z0")


def check_material(model: Values) -> None:
    """Refuse a medium's permittivity below 1, and warn of values for its metal that are probably mistakes."""
    rho = model.number("rho", 0)  # the metal's resistivity; `least`, `most` and `is_any` look over all trials
    if least(model.number("er", 1)) < 1:
        raise NetsimError("er must be 1 or more", model.place)
    if most(rho) > _MOST_RESISTIVITY:
        warn("rho is a resistivity in Ω·m, such as 1.72e-8 for copper; is this a conductivity?", model.place)
    if "rough" in model and is_any((model.number("rough") != 0) & (rho == 0)):
        warn("rough does nothing without rho", model.place)


def check_printed_length(values: Values) -> None:
    """Warn of a len= that is too long for a circuit board, as when 18 was written for 18mm."""
    if most(values.number("len", 0.0)) > _LONGEST_PRINTED_LINE:
        warn("this printed line is over 2 m long; does len= lack its unit, as in 18mm?", values.place)


def physical_length(
    values: Values, phase_constant: Callable[[PerTrial], PerTrial], open_end: PerTrial = 0.0
) -> PerTrial:
    """Return a line's length in metres: its len=, or else what gives its E=, NL= or TD= at the frequency F=.

    phase_constant(f) gives β in radians per metre. `open_end` is the length that an open end's fringing field adds.
    It counts towards an electrical length, so the metal is that much shorter.
    """
    if "len" in values:
        for key in ("td", "e", "nl"):
            if key in values:
                raise ValuesError("the length is given twice; keep len= or this", key)
        length = values.number("len")
    elif "f" not in values:
        raise ValuesError(NO_LENGTH)
    else:
        f = values.number("f")
        beta = phase_constant(f)
        # With TD=, F= is only the frequency at which that delay holds. So take TD= directly: `delay_of`, which turns
        # E= or NL= into seconds, would read F= as a second length of a quarter wave, and warn of the conflict.
        has_only_delay = "td" in values and "e" not in values and "nl" not in values
        delay = values.number("td") if has_only_delay else delay_of(values)
        # β·(length + open end) = ω·delay
        length = 2 * np.pi * f * delay / beta - open_end
    if least(length) < 0:
        detail = ", once the open end's own length is taken off" if is_any(open_end) else ""
        raise ValuesError(f"the length is below 0{detail}", "len")
    return length if isinstance(length, np.ndarray) else float(length)


def _phase_constant(section: Section, f: PerTrial) -> PerTrial:
    """Return β in radians per metre. Raise an error if no wave travels at f, since no length then gives a phase."""
    gamma, _z0 = section.wave_at(f)  # γ = α + jβ
    beta: PerTrial = gamma.imag
    has_no_wave = (f <= section.cut_off) | np.logical_not(beta > 0)  # Unlike beta <= 0, this catches NaN too.
    if is_any(has_no_wave):
        cut_off = first_where(has_no_wave, section.cut_off)  # in the first failing trial; 0 if the medium has none
        reason = f", below the cut-off of {engineering_text(cut_off, 'Hz')}" if cut_off else ""
        raise ValuesError(f"no wave travels at this frequency{reason}; give len=", "f")
    return beta
