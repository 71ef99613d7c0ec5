"""Reads the options of `synth_filter` or `netsim synth` into a Request, and checks them against the filter's form.

A form is a way to build the filter, such as a ladder or edge-coupled lines. Its record says which options it takes.
Throughout, `given` holds the options that the user gave, by their names in Python, as numbers or as text.
"""

import re
from collections.abc import Collection, Mapping
from typing import Any

from netsim.arguments import as_pair, as_text, as_whole_number, wrong_argument
from netsim.design.optimization.standard_values import SERIES
from netsim.elements.media import MEDIA
from netsim.elements.media.sizing import check_material
from netsim.elements.parameters import NOT_NEGATIVE, POSITIVE, Parameter, by_key
from netsim.elements.values import ModelValues, Values
from netsim.errors import NetsimError, warn
from netsim.netlist.option_values import parse_option_value
from netsim.synthesis.filters.forms.catalogue import DEFAULT_FORM, FORMS
from netsim.synthesis.filters.forms.form import FilterForm
from netsim.synthesis.filters.prototypes.band import Band
from netsim.synthesis.filters.prototypes.prototype import (
    RESPONSES,
    Prototype,
    characteristic_from_decibels,
    highest_order,
)
from netsim.synthesis.filters.request import KINDS, PRINTED_OPTIONS, Crystal, Request
from netsim.units import DECIBEL, FARAD, HENRY, HERTZ, METRE, OHM

_USUAL_Z0 = 50.0
_LEAST_SIZE = 0.15e-3  # metres, of a strip or a gap; any board maker can etch that
# By unit, the range outside which a number is a mistake, or would overflow in the formulas.
_SANE_RANGES = {DECIBEL: (1e-9, 300), HENRY: (1e-13, 1e3), METRE: (1e-7, 0.05)}
_SANE_RANGE_OF_OTHERS = (1e-9, 1e18)
_THICKEST_MEDIUM = 0.1  # metres; more is a number of millimetres whose unit was forgotten
_LEAST_FLOOR_ABOVE_LOSS = 0.01  # dB; a stopband must attenuate more than the passband
_LEAST_CRYSTAL_LOADED_Q = 20  # fs over the bandwidth; real crystal ladders are far narrower still
_OPTIONS_OF_REAL_PARTS = {"q", "series", "crystal", "medium"}
# For the message that says that a required option is missing.
_EXAMPLES = {
    "medium": '"microstrip er=3.66 h=0.508mm"',
    "crystal": '"Lm=15mH fs=9MHz Cp=4pF Q=100k"',
    "bandwidth": "2.4kHz",
}
_CRYSTAL_KEYS = by_key(
    Parameter("Lm", HENRY, POSITIVE),
    Parameter("fs", HERTZ, POSITIVE),
    Parameter("Cp", FARAD, NOT_NEGATIVE),
    Parameter("Q", bound=POSITIVE),
)
_GIVE_ONE_LEVEL = "give either the ripple or the return loss, in dB; each fixes the other"
_KEY = re.compile(r"(\w+)\s*=")  # as in "er=" or "h ="


def read_request(kind: str, options: Mapping[str, Any]) -> tuple[FilterForm, Request]:
    """Return the form and the request that the options of synth_filter name. An option that is None was not given."""
    given = {name: value for name, value in options.items() if value is not None}
    form_name = _read_choice(given.get("form", DEFAULT_FORM.name), "the form", FORMS)
    form = FORMS[form_name]
    _check_form(_read_choice(kind, "the kind", KINDS), form, given)
    # A filter is of real parts if its form has no ideal version, or if an option such as q describes real parts.
    is_real = form.ideal_parts is None or bool(given.keys() & _OPTIONS_OF_REAL_PARTS)
    prototype = _read_prototype(given, form, is_real)
    crystal = _read_crystal(given["crystal"]) if "crystal" in given else None
    edges = _read_crystal_edges(crystal, given) if crystal else _read_edges(kind, given.get("fc"), given.get("band"))
    # The band's kind chooses how hertz map to the prototype's frequency. It is normally the filter's kind, such as
    # "lowpass", but a filter of ideal stubs has a mapping of its own, "richards".
    band_kind = form.ideal_band_kind if form.ideal_band_kind and not is_real else kind
    series_first = _is_series_first(kind, form, prototype, given)

    def optional_number(name: str, unit: str) -> float | None:
        """Read the option of this name as a positive number, or return None if it was not given."""
        return _read_positive(name.replace("_", " "), given[name], unit) if name in given else None

    return form, Request(
        kind=kind,
        band=Band(band_kind, edges),
        prototype=prototype,
        rejection=optional_number("rejection", DECIBEL),
        at=optional_number("at", HERTZ),
        is_by_return_loss="return_loss" in given,
        is_by_ripple="ripple" in given,
        is_real=is_real,
        z0=optional_number("z0", OHM) or _USUAL_Z0,
        series_first=series_first,
        q=optional_number("q", ""),
        series=_read_series(given["series"]) if "series" in given else None,
        inductor=optional_number("inductor", HENRY),
        crystal=crystal,
        medium=_read_medium(given["medium"]) if "medium" in given else None,
        min_width=optional_number("min_width", METRE) or _LEAST_SIZE,
        min_gap=optional_number("min_gap", METRE) or _LEAST_SIZE,
    )


def _check_form(kind: str, form: FilterForm, given: Mapping[str, Any]) -> None:
    """Raise NetsimError unless the form makes this kind of filter, takes these options, and has all that it needs."""
    if not _makes_kind(form, kind):
        raise NetsimError(f"the {form.name} form is for a {form.kind}")
    for option in given:
        # A form's `options` lists only its special ones, such as q. No form lists a general one, such as order.
        forms_with_option = [other for other in FORMS.values() if option in other.options]
        is_special = bool(forms_with_option)
        if is_special and option not in form.options:
            if option == "z0":  # a form that takes no port impedance works it out itself
                hint = ", but finds the one that it needs"
            else:  # name the forms that do take the option, for this kind of filter
                suitable = ", ".join(other.name for other in forms_with_option if _makes_kind(other, kind))
                hint = f"; that is for {suitable}" if suitable else ""
            raise NetsimError(f"the {form.name} form takes no {option.replace('_', '-')}{hint}")
    required = form.required_options
    has_printed_option = any(option in PRINTED_OPTIONS for option in given)
    if has_printed_option:  # min_width and min_gap mean nothing without a medium, which is the printed board
        required = ("medium", *required)
    for option in required:
        if option not in given:
            example = f", as in --{option} {_EXAMPLES[option]}" if option in _EXAMPLES else ""
            raise NetsimError(f"the {form.name} form needs a {option.replace('_', '-')}{example}")


def _makes_kind(form: FilterForm, kind: str) -> bool:
    """Tell whether a form of circuit can make this kind of filter, such as "lowpass"."""
    makes_every_kind = form.kind is None
    return makes_every_kind or form.kind == kind


def _is_series_first(kind: str, form: FilterForm, prototype: Prototype, given: Mapping[str, Any]) -> bool:
    """Tell whether the ladder starts with a series arm, as the option `first` or its default says."""
    # With a shunt arm first, a low-pass with traps has the fewest coils, and a printed one the fewest narrow lines.
    # Traps are the resonators that make the transmission zeros of an elliptic or an inverse Chebyshev response.
    is_shunt_better = kind == "lowpass" and (prototype.has_traps or "medium" in given)
    default = "shunt" if is_shunt_better else "series"
    first = _read_choice(given.get("first", default), "first", ("series", "shunt"))
    if "first" in given and not form.has_dual:  # it has no second version, with series and shunt exchanged
        warn(f"the {form.name} form has only one circuit, so first has no effect")
    return first == "series"


def _read_prototype(given: Mapping[str, Any], form: FilterForm, is_real: bool) -> Prototype:
    """Return the low-pass prototype that the options ask for. Its order is 0 if the rejection is to choose it."""
    has_ripple_or_return_loss = "ripple" in given or "return_loss" in given
    default = "chebyshev" if has_ripple_or_return_loss else "butterworth"
    response = _read_choice(given.get("response", default), "the response", RESPONSES)
    order = 0
    if "order" in given:
        order = as_whole_number(given["order"], "the order", 1, highest_order(response, is_real=is_real))
    epsilon = _read_ripple_factor(given.get("ripple"), given.get("return_loss"))
    # A Chebyshev of even order needs a load that differs from its source. A filter of real parts (`is_real`) must work
    # between equal ports, so its response is modified to suit them. That is not needed for a form whose end couplings
    # can transform the load's impedance, such as the top-coupled band-pass.
    prototype = Prototype(response, order, epsilon, has_equal_ports=is_real and not form.transforms_its_load)
    if prototype.has_ripple and not has_ripple_or_return_loss:
        raise NetsimError(_GIVE_ONE_LEVEL)
    if prototype.has_traps:  # an elliptic or an inverse Chebyshev, whose stopband has a least attenuation, its floor
        return prototype._replace(floor=_read_floor(given, form, prototype))
    # The order is either given, or follows from a rejection and its frequency `at`. No other combination is allowed.
    order_options = given.keys() & {"order", "rejection", "at"}
    if order_options not in ({"order"}, {"rejection", "at"}):
        raise NetsimError("give either the order, or a rejection in dB with the frequency that it is at")
    return prototype


def _read_floor(given: Mapping[str, Any], form: FilterForm, prototype: Prototype) -> float:
    """Read the stopband's least attenuation in dB, which is part of what defines an elliptic or inverse Chebyshev.

    Those responses need traps (resonators that make transmission zeros), so refuse a form that has none.
    """
    if not form.has_traps:
        with_traps = " or ".join(other.name for other in FORMS.values() if other.has_traps)
        raise NetsimError(f"the {prototype.response} response needs traps, which only the {with_traps} form has")
    # The rejection is always needed. So is either the order, or the rejection's frequency `at`, but not both.
    order_options = given.keys() & {"order", "rejection", "at"}
    if order_options not in ({"rejection", "order"}, {"rejection", "at"}):
        raise NetsimError("give the stopband's floor as the rejection, and either the order or the frequency it is at")
    floor = _read_positive("rejection", given["rejection"], DECIBEL)
    if floor < prototype.loss + _LEAST_FLOOR_ABOVE_LOSS:  # `loss` is in dB, at the passband's edge
        raise NetsimError(f"the rejection must be above the passband's loss, {prototype.loss:.3g} dB")
    return floor


def _read_ripple_factor(ripple: Any, return_loss: Any) -> float:
    """Return ε = |S11/S21| at the passband's edge, from either figure in dB. With neither, the edge is 3 dB down."""
    if ripple is not None and return_loss is not None:
        raise NetsimError(_GIVE_ONE_LEVEL)
    if ripple is not None:
        # ε = √(10^(dB/10) − 1)
        return characteristic_from_decibels(_read_positive("ripple", ripple, DECIBEL))
    if return_loss is not None:  # the same formula, with S11 and S21 exchanged
        return 1 / characteristic_from_decibels(_read_positive("return loss", return_loss, DECIBEL))
    return 1.0


def _read_choice(value: object, what: str, choices: Collection[str]) -> str:
    """Return the value if it is one of the choices. Otherwise raise an error that lists them for `what`."""
    if not (isinstance(value, str) and value in choices):
        raise wrong_argument(value, what, f"one of {', '.join(choices)}")
    return value


def _read_positive(name: str, value: Any, unit: str) -> float:
    """Read a positive number, or text such as "2GHz", and refuse one that no filter could have."""
    number = float(parse_option_value(name, value, Parameter(name, unit, POSITIVE)))
    least, most = _SANE_RANGES.get(unit, _SANE_RANGE_OF_OTHERS)
    if not least < number < most:
        raise NetsimError(f"{name} is beyond any filter's range: {number:g} {unit}")
    return number


def _read_series(text: object) -> str:
    """Read the name of a series of standard values, such as "E24", in either letter case."""
    return _read_choice(as_text(text, "the series").upper(), "the series", SERIES)


def _read_edges(kind: str, fc: Any, band: tuple[Any, Any] | None) -> tuple[float, ...]:
    """Read the passband's edges in hertz: the cut-off `fc`, or for a band-pass or a band-stop the two of `band`."""
    if not kind.startswith("band"):
        if fc is None or band is not None:
            raise NetsimError(f"a {kind} takes its cut-off as fc, and no band")
        return (_read_positive("fc", fc, HERTZ),)
    if band is None or fc is not None:
        raise NetsimError(f"a {kind} takes its two edges as band, and no fc")
    low, high = (_read_positive("band", edge, HERTZ) for edge in as_pair(band, "the band", '("1GHz", "2GHz")'))
    if not low < high:
        raise NetsimError("the band's first edge must be below its second")
    return low, high


def _read_crystal_edges(crystal: Crystal, given: Mapping[str, Any]) -> tuple[float, ...]:
    """Read a crystal ladder's bandwidth, and return the edges fs and fs + bandwidth, where fs is the series resonance.

    Only their distance counts. The crystals decide where the passband lies, and the design works that out later.
    """
    if given.keys() & {"band", "fc"}:
        raise NetsimError("a crystal ladder takes a bandwidth, and no band or fc; it lies just above the crystal's fs")
    bandwidth = _read_positive("bandwidth", given["bandwidth"], HERTZ)
    if bandwidth > crystal.fs / _LEAST_CRYSTAL_LOADED_Q:  # crystals give only a small fraction of fs as bandwidth
        raise NetsimError("no crystal ladder is so wide; the top-coupled form can be")
    return crystal.fs, crystal.fs + bandwidth


def _read_crystal(text: object) -> Crystal:
    """Read a crystal from text such as "Lm=15mH fs=9MHz Cp=4pF Q=100k"."""
    values = _read_keys("the crystal", as_text(text, "the crystal"), _CRYSTAL_KEYS, required=("lm", "fs", "cp"))
    return Crystal(**values)


def _read_medium(text: object) -> ModelValues:
    """Read a printed filter's board from text such as "microstrip er=3.66 h=0.508mm"."""
    name, _, keys = as_text(text, "the medium").strip().partition(" ")
    kind = _read_choice(name.lower(), "a filter's medium", ("microstrip", "stripline"))
    model = MEDIA[kind].model  # it lists the keys that a netlist's .model card takes for this medium
    values = Values(_read_keys("the medium", keys, model.parameters, model.required))
    check_material(values)  # refuses er < 1, and warns of unlikely values for the metal
    # The thickness is h in microstrip, and b in stripline.
    height = values.number("h" if "h" in values else "b")
    if height > _THICKEST_MEDIUM:
        raise NetsimError(f"the medium is {height:g} m thick; write its unit, as in {height:g}mm")
    return ModelValues(model.name, values)


def _read_keys(what: str, text: str, parameters: Mapping[str, Parameter], required: Collection[str]) -> dict[str, Any]:
    """Read text of the form "key=value key=value" into numbers, by their keys in lower case.

    `parameters` has the keys that are allowed, and `what` names the text in an error.
    """
    # "er=4.4 h=1.6mm" splits into the empty text before "er", and then the keys and their values by turns.
    before_first_key, *pieces = _KEY.split(text)
    names, value_texts = pieces[::2], pieces[1::2]
    allowed = ", ".join(f"{parameter.name}=" for parameter in parameters.values())
    if before_first_key.strip():
        raise NetsimError(f"{what} takes {allowed}; '{before_first_key.strip()}' is not expected")
    values = {}
    for name, value in zip(names, value_texts, strict=True):
        key = name.lower()
        if key in values:
            raise NetsimError(f"{what} has {name}= twice")
        if key not in parameters:
            raise NetsimError(f"{what} has no key {name}; it takes {allowed}")
        values[key] = parse_option_value(name, value.strip(" ,"), parameters[key])
    for key in required:
        if key not in values:
            raise NetsimError(f"{what} is missing {parameters[key].name}=")
    return values
