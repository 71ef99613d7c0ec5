"""Reads and writes numbers as engineers do, with prefixes and units: 4.7nH, 4k7, 100MHz.

Netlists follow SPICE, in which letter case does not count: M is milli, mega is Meg, F is femto, and unknown letters are
ignored. That is often not what a user means. Where the meaning is plain, as in 100MHz or 1MΩ, it is followed. Where it
is not, as in 1M, SPICE's reading holds, and the number comes with a *caution*: the text of a warning for the caller to
give at the right line.

A number's *suffix* is all the letters after its digits, so both the prefix and the unit. The argument `unit` is the
unit that the number's position calls for, such as farads for the value of a capacitor.
"""

import functools
import math
import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from netsim.arrays import Reals
from netsim.errors import NetsimError

OHM = "Ω"
HENRY = "H"
FARAD = "F"
SIEMENS = "S"
HERTZ = "Hz"
SECOND = "s"
METRE = "m"
DEGREE = "°"
DECIBEL = "dB"
NO_UNIT = ""  # for a pure number
ANY_UNIT = "?"  # where the unit is not known, as for the value of a parameter

# Where a formula is 0·∞ at 0 Hz, its value at this frequency is its limit, to the last bit.
NEAR_ZERO_HERTZ = 1e-60

# The power of ten of each prefix, in lower case. They are tried in order, so each comes before any that it starts with.
_PREFIX_POWERS = {
    **{"mega": 6, "milli": -3, "micro": -6, "nano": -9, "pico": -12},
    **{"meg": 6, "t": 12, "g": 9, "k": 3, "m": -3, "u": -6, "µ": -6, "μ": -6, "n": -9, "p": -12, "f": -15},
}
# The SI prefix that is shown for each power of ten.
_SI_PREFIXES = {-15: "f", -12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G", 12: "T"}
# The words for each unit, in lower case. That of Ω is ω.
_SPELLINGS = {
    OHM: "ω ohm ohms r",
    HENRY: "h henry henries henrys",
    FARAD: "f fd farad farads",
    SIEMENS: "s mho mhos siemens",
    HERTZ: "hz hertz",
    SECOND: "s sec second seconds",
    METRE: "m meter meters metre metres",
    DEGREE: "° deg degree degrees",
    DECIBEL: "db",
    "V": "v volt volts",
    "A": "a amp amps",
    "W": "w watt watts",
}
_UNIT_WORDS = {word for words in _SPELLINGS.values() for word in words.split()}
_METRES_PER_UNIT = {"cm": 1e-2, "mil": 25.4e-6, "mils": 25.4e-6, "in": 0.0254, "inch": 0.0254, "ft": 0.3048}
_ASCII_LETTERS = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"

# One character of a suffix: a letter of any script, ° or %.
_LETTER = r"(?:[^\W\d_]|[°%])"
# A number such as -4.7e3 nH. The groups are its digits, its exponent (after e, or Fortran's d) and its suffix.
_NUMBER = re.compile(rf"([+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++))(?:[eEdD]([+-]?[0-9]{{1,6}}))?\s*({_LETTER}*+)")
# A plain netlist never needs the next two patterns. They are left as text, since compiling them slows every start.
# A number such as 4k7, 4R7 or 2n2F. The groups are its whole part, its prefix, its fraction and its unit.
_PREFIX_AS_POINT = rf"(?i)([+-]?[0-9]++)(meg|[tgkmuµμnpfr])([0-9]++)({_LETTER}*+)"
# A number such as 4,7nH.
_DECIMAL_COMMA = rf"[+-]?[0-9]++,[0-9]++(?:[eE][+-]?[0-9]+)?\s*{_LETTER}*"
# An imaginary number such as 30j or 1.5kj ohm. The group is all that comes before the j.
IMAGINARY = re.compile(r"(.*[0-9.][kmunp]?)j ?(?:Ω|ohms?)?", re.IGNORECASE)
# A number, alone or in an expression, whose value or caution depends on the unit: 1m, 1F, 1a, 1M, 2M2 or 1MOHM.
UNIT_DEPENDENT = re.compile(r"(?<![\w.])[0-9.]++(?:[eEdD][+-]?[0-9]++)?\s*+(?:[mFaA]|M[0-9]*+|MOHMS?)(?!\w)")

# A netlist uses far fewer pairs of a suffix and a unit than this, so each is worked out once.
_CACHED_SUFFIXES = 1024
# A message lists at most so many frequencies, and counts the rest.
_MOST_LISTED_FREQUENCIES = 3
# The values of a step get so many digits: enough to tell close steps apart, and too few to show a float's rounding.
_STEP_DIGITS = 14


class Number(NamedTuple):
    """A number that was read from text."""

    value: float  # in the base unit, such as farads
    caution: str | None = None  # the text of a warning, if the user may have meant something else


def read_number(text: str, unit: str = ANY_UNIT) -> Number | None:
    """Read a real number such as 4.7nH, 4k7 or 1e9, with any warning that it deserves. Return None for any other text.

    `unit` is the unit that is expected, which settles a doubtful suffix: "1a" is 1e-18 as a capacitance, but 1 as a
    current. It changes the value only of text that matches UNIT_DEPENDENT. Raises NetsimError for a decimal comma, and
    for a number too large for a float.
    """
    if match := _NUMBER.fullmatch(text):
        digits, exponent, suffix = match.groups()
        if IMAGINARY.fullmatch(text):  # the j of 30j looks like a suffix, but the number is not real
            return None
    elif match := re.fullmatch(_PREFIX_AS_POINT, text):  # as in 4k7, which is 4.7k
        whole, prefix, fraction, rest = match.groups()
        digits = f"{whole}.{fraction}"
        exponent = None
        suffix = rest if prefix in "rR" else prefix + rest  # the R of 4R7 is only a decimal point
        # This notation comes from the marking of resistors, where 2M2 means 2.2 MΩ. So M is read as mega where
        # mega is plausible: for a resistance, a frequency, or a value whose unit is not known.
        is_mega = suffix == "M" and unit in (OHM, HERTZ, ANY_UNIT)
        if is_mega:
            return Number(float(f"{digits}e6"), f"{text} is read as mega, but is milli in SPICE; write {digits}Meg")
    elif re.fullmatch(_DECIMAL_COMMA, text):
        raise NetsimError(f"{text} has a decimal comma; write {text.replace(',', '.')}")
    else:
        return None
    # `power` is the prefix's power of ten, `factor` converts a length such as mil to metres, and `unit_word` is the
    # unit as written, in lower case.
    power, factor, unit_word = _read_suffix(suffix, unit) if suffix else (0, 1.0, "")
    # The power is added to the exponent in the text. Multiplying would round twice, so 3.98n might not equal 3.98e-9.
    value = float(f"{digits}e{int(exponent or 0) + power}") * factor
    if not math.isfinite(value):
        raise NetsimError(f"{text} is too large a number")
    return Number(value, _caution(text, digits, suffix, unit_word, unit) if suffix else None)


def plain_number(word: str, unit: str) -> float | None:
    """Read an ordinary number such as 4.7e3 or 4.7nH quickly, as a netlist with many thousands of parts needs.

    Return None for anything else, and for whatever would get a caution. The caller must then use `read_number`.
    """
    if "_" in word or not word.isascii():  # float() would take 1_000, and the digits of other scripts
        return None
    if word[-1] > "9":  # a quick test for a letter at the end, since in ASCII the letters come after the digits
        digits = word.rstrip(_ASCII_LETTERS)
        exponent = _suffix_as_exponent(word[len(digits) :], unit)
        if exponent is None:
            return None
        word = digits + exponent
    try:
        value = float(word)
    except ValueError:
        return None
    return value if math.isfinite(value) else None


@functools.lru_cache(maxsize=_CACHED_SUFFIXES)
def _suffix_as_exponent(suffix: str, unit: str) -> str | None:
    """Return the exponent for a suffix, as "e-9" for "nH", or None if it is no power of ten or needs a caution.

    `plain_number` appends the exponent to the digits, and so reads the number with a single call of float().
    """
    power, factor, unit_word = _read_suffix(suffix, unit)
    if not suffix or factor != 1:  # a length such as mil has a factor that is no power of ten
        return None
    # The result is cached for all numbers with this suffix. So ask whether one example, such as "1nH", gets a warning.
    has_warning = _caution(f"1{suffix}", "1", suffix, unit_word, unit) is not None
    return None if has_warning else f"e{power}"


def _read_suffix(suffix: str, unit: str) -> tuple[int, float, str]:
    """Split the letters after a number into (the prefix's power of ten, a factor to metres, the unit in lower case).

    "nH" gives (-9, 1.0, "h"), and "mil" gives (0, 25.4e-6, "m"). The factor is 1 except for lengths such as mil or cm.
    Unknown letters are returned in the unit's position, so that the caller can warn of them: "kfoo" gives (3, 1.0,
    "foo"). `unit` is the unit that the number should have. It decides whether "a" is atto or amperes, and whether "mho"
    is millihenries or siemens.
    """
    lower = suffix.lower()
    if lower in _METRES_PER_UNIT:
        return 0, _METRES_PER_UNIT[lower], "m"
    if lower == "%":
        return -2, 1.0, ""
    # A suffix that is only a unit, such as "Hz", has no prefix. But m, f and a also stand for milli, femto and atto.
    may_be_prefix = lower in ("m", "f", "a")
    # "mho" is the old name of the siemens. That cannot be meant for an inductance, so there SPICE's reading holds,
    # in which the m is milli.
    is_mho_on_inductance = lower == "mho" and unit == HENRY
    if lower in _UNIT_WORDS and not may_be_prefix and not is_mho_on_inductance:
        return 0, 1.0, lower
    # a is atto only with farads, henries and seconds. Elsewhere it stands for amperes.
    is_atto_with_unit = lower in ("af", "ah", "as")
    is_atto_alone = lower == "a" and unit in (FARAD, HENRY, SECOND)
    if is_atto_with_unit or is_atto_alone:
        return -18, 1.0, lower[1:]
    if lower == "x":  # HSPICE's mega
        return 6, 1.0, ""
    for prefix, power in _PREFIX_POWERS.items():
        if lower.startswith(prefix):
            unit_word = lower[len(prefix) :]
            if prefix == "m" and _m_means_mega(suffix, unit_word):
                return 6, 1.0, unit_word
            return power, 1.0, unit_word
    return 0, 1.0, lower


def _m_means_mega(suffix: str, unit_word: str) -> bool:
    """Return whether the m or M that starts a suffix means mega, although SPICE takes it for milli.

    MHz, MHZ and mhz are mega, and only mHz is milli. MΩ and Mohm are mega, and mohm is milli. MOHM stays milli, since
    text that is all in capitals does not show which was meant. `unit_word` is the rest of the suffix, in lower case.
    """
    if unit_word in ("hz", "hertz"):
        return suffix != "mHz"
    is_ohms = unit_word in ("ω", "ohm", "ohms")  # ω is Ω in lower case
    is_all_capitals = suffix[1:].startswith("OHM")
    return is_ohms and suffix[0] == "M" and not is_all_capitals


def _caution(text: str, digits: str, suffix: str, unit_word: str, unit: str) -> str | None:
    """Return the warning for a number whose suffix may not mean what the user thinks, or None if it is clear.

    For the text "1MOHM", `digits` is "1", `suffix` is "MOHM" and `unit_word` is "ohm". `unit` is the unit that the
    number should have. The first case that applies gives the warning.
    """
    # SPICE ignores letter case and looks for a prefix first, so its M is milli and its F is femto.
    may_mean_megohms = suffix in ("M", "MOHM", "MOHMS") and unit in (OHM, ANY_UNIT)
    may_mean_megahertz = suffix in ("M", "m") and unit == HERTZ
    if may_mean_megohms or may_mean_megahertz:
        milli = "mHz" if unit == HERTZ else "m"
        return f"{text} is milli, as in SPICE; write {digits}Meg for mega, or {digits}{milli} to mean milli"
    if suffix == "MW":
        return f"{text} is milliwatts, as in SPICE; write {digits}MegW for megawatts, or {digits}mW to mean milli"
    if suffix == "F" and unit in (FARAD, ANY_UNIT):
        return f"{text} is femto, as in SPICE; write {digits} for farads, or {digits}fF to mean femto"
    if suffix in ("m", "M") and unit == METRE:
        return f"{text} is millimetres, as in SPICE; write {digits} for metres, or {digits}mm to mean millimetres"

    # "a" may be amperes or atto, and "mho", the old name of the siemens, may be taken to start with milli.
    # The number 0 is the same either way, so it needs no warning.
    may_mean_atto = suffix == "a" and unit == ANY_UNIT
    if may_mean_atto and float(digits) != 0:
        plain = text[:-1].strip()
        return (
            f"{text} is {plain} here, but atto as a value of C, L or TD; write {plain}aF, aH or as for atto, or {plain}"
        )
    is_bare_mho = unit_word in ("mho", "mhos") and suffix.lower() == unit_word  # with no prefix, unlike "mmho"
    may_be_conductance = unit in (SIEMENS, ANY_UNIT)
    if is_bare_mho and may_be_conductance and float(digits) != 0:
        plain = text[: -len(suffix)].strip()
        return f"{text} is read as siemens, but ngspice takes its m for milli; write {plain}S, or {plain}mS for milli"
    if suffix in ("x", "X"):
        return f"{text} is read as mega, as in HSPICE; write {digits}Meg"

    # The prefix is clear. What remains to check is the unit that follows it, if there is one.
    if not unit_word:
        return None
    if unit_word not in _UNIT_WORDS:
        return f"'{unit_word}' in {text} is no unit and is ignored, as in SPICE"
    is_expected_unit = unit == ANY_UNIT or unit_word in _SPELLINGS.get(unit, "").split()
    if not is_expected_unit:
        outcome = f"the value is taken in {unit}" if unit else "it is ignored"
        return f"the unit of {text} does not belong here; {outcome}"
    return None


def caution_where_used(text: str, units: Collection[str]) -> str | None:
    """Return the warning, if any, for a number that was read without knowing its unit, and is then used in `units`.

    The value of a parameter is read that way. ".param x=1M" deserves a warning if x is a resistance, but not if x is an
    inductance. So the text is read again in each of the units. There is a warning if the value then differs, or if
    `read_number` has a warning for that unit. ANY_UNIT among the `units` stands for a use whose unit is not known.
    """
    without_unit = read_number(text)
    if without_unit is None:
        return None
    if not UNIT_DEPENDENT.search(text):
        return without_unit.caution  # it reads the same in every unit
    for unit in sorted(set(units) - {ANY_UNIT}):
        with_unit = read_number(text, unit) or without_unit  # never None, but the type checker cannot know
        if with_unit.value != without_unit.value:
            here, there = f"{without_unit.value:.12g}", f"{with_unit.value:.12g}"
            return f"{text} is {here} here, but {there} {unit} if it stands alone on a card; write {there} or {here}"
        may_be_amperes = text[-1] in "aA"  # 1A is right even in a formula for ohms, such as 5V/1A
        if with_unit.caution and not may_be_amperes:
            return with_unit.caution
    # The number is fine in each known unit. Its general warning still holds if some use has an unknown unit.
    return without_unit.caution if ANY_UNIT in units else None


def is_unit(word: str) -> bool:
    """Return whether a separate word can be the suffix of the number before it, as nH, GHz, k or ohm can."""
    # These suffixes are also common names of nodes and parameters, so a separate word is taken as a name. The one
    # exception is "in" in lower case, which counts as inches, as in "2 in".
    if word.lower() in ("in", "a", "x", "r", "v", "w"):
        return word == "in"
    _, _, unit_word = _read_suffix(word, ANY_UNIT)
    is_only_a_prefix = not unit_word
    return is_only_a_prefix or unit_word in _UNIT_WORDS


def unit_written(text: str) -> str:
    """Return the unit that a number's text names, as HENRY for "4.7nH", so that a new value can be written likewise.

    Only H, F, Hz, s and m are recognised, since `netlist_number` writes no other unit. Any other text gives NO_UNIT.
    """
    # A netlist may put a value in braces or quotes, as in {4.7nH}.
    match = _NUMBER.fullmatch(text.strip("{}' "))
    if match:
        _, _, suffix = match.groups()
        _, _, unit_word = _read_suffix(suffix, ANY_UNIT)
        for unit in (HENRY, FARAD, HERTZ, SECOND, METRE):
            if unit_word in _SPELLINGS[unit].split():
                return unit
    return NO_UNIT


def prefix_for(value: float) -> tuple[float, str]:
    """Return the power of 1000 in which to show a value, and its SI prefix: (1e9, "G") for 2.45e9.

    Zero, and a value outside the range from femto to tera, get (1.0, "").
    """
    if not value or not math.isfinite(value):
        return 1.0, ""
    power = 3 * math.floor(math.log10(abs(value)) / 3)
    return (10.0**power, _SI_PREFIXES[power]) if power in _SI_PREFIXES else (1.0, "")


def engineering_text(value: float, unit: str = "", digits: int = 6) -> str:
    """Return a value for people to read, with an SI prefix and so many significant digits, as in "2.45 GHz"."""
    # The prefix is chosen after rounding, so that 999.9999 MHz becomes 1 GHz.
    scale, prefix = prefix_for(float(f"{value:.{digits}g}"))
    # The number before the prefix can be up to 999, so it needs three digits: with two, 470 would print as 4.7e+02.
    shown_digits = max(digits, 3)
    return f"{value / scale:.{shown_digits}g} {prefix}{unit}".rstrip()


def value_text(value: float, unit: str, digits: int = 4) -> str:
    """Return a result with its unit, for people to read: "-3.010 dB", "45.000°", "4.7 nH" or "0.7071".

    `digits` counts significant digits. But decibels and degrees get no prefix, and always `digits` − 1 decimals.
    """
    # The z in each format shows a value that rounds to -0 as 0.
    if unit == DECIBEL:
        return f"{value:z.{digits - 1}f} {unit}"
    if unit == DEGREE:
        return f"{value:z.{digits - 1}f}{unit}"
    if unit:
        return engineering_text(value, unit, digits)
    # A large pure number, such as a Q of 25000, is written out up to nine digits and not as 2.5e+04.
    if 10 ** (digits - 1) <= abs(value) < 1e9:
        return f"{value:.0f}"
    return f"{value:z.{digits}g}"


def digits_to_resolve(centre: float, width: float) -> int:
    """Return how many significant digits to print for the edges of a band, so that a narrow band's edges differ.

    That is enough for their difference to have about four digits: 7 for a band of 1 MHz at 1 GHz.
    """
    # Each factor of 10 by which the centre exceeds the width is one more digit that the two edges have in common.
    return 4 + max(0, round(math.log10(centre / width)))


def impedance_text(z: complex) -> str:
    """Return an impedance as "50 Ω" or "25+30j Ω"."""
    return f"{z.real:.6g}{z.imag:+.6g}j {OHM}" if z.imag else f"{z.real:.6g} {OHM}"


def frequency_span_text(f: Reals) -> str:
    """Return the range of these frequencies, as in "1 MHz to 3 GHz"."""
    return f"{engineering_text(f.min(), HERTZ)} to {engineering_text(f.max(), HERTZ)}"


def listed_frequencies(f: Reals) -> str:
    """Return the first few frequencies for a message, as in "1 GHz, 2 GHz, 3 GHz and 7 more frequencies"."""
    listed = ", ".join(engineering_text(value, HERTZ, digits=9) for value in f[:_MOST_LISTED_FREQUENCIES])
    unlisted = len(f) - _MOST_LISTED_FREQUENCIES
    return f"{listed} and {unlisted:,} more frequencies" if unlisted > 0 else listed


def netlist_number(value: float, unit: str = "", digits: int = 6) -> str:
    """Return text such as "3.98nH", which a netlist reads back as this value, to so many digits, with no warning."""
    from decimal import Decimal

    # Decimal moves the point exactly, where dividing a float would bring in stray digits.
    rounded = Decimal(f"{value:.{digits}g}")
    # People write 0.5 and not 500m for a pure number or a resistance, and put no prefix on degrees or decibels.
    is_everyday_size = unit in (NO_UNIT, ANY_UNIT, OHM) and 0.01 <= abs(value) < 1000
    if is_everyday_size or unit in (DEGREE, DECIBEL):
        scale, prefix = 1.0, ""
    else:
        scale, prefix = prefix_for(float(rounded))
    # With no unit, write 0.002 and not 2m. The number may be used as a length, and there netsim would warn that 2m
    # means 2 millimetres and not 2 metres.
    if unit == NO_UNIT and prefix == "m":
        return f"{rounded.normalize():f}"
    prefix_power = round(math.log10(scale))
    mantissa = rounded.scaleb(-prefix_power).normalize()  # divided by the prefix, and without trailing zeros
    # A value beyond the range of the prefixes leaves a mantissa far from 1, which is written with an exponent.
    leading_power = mantissa.adjusted()  # the power of ten of its first digit
    notation = "f" if abs(leading_power) < 4 else "e"
    return f"{mantissa:{notation}}{_netlist_suffix(prefix, unit)}"


def _netlist_suffix(prefix: str, unit: str) -> str:
    """Return an SI prefix and a unit as a netlist must spell them: "µ" and "F" give "uF", and "M" and "Ω" give "Meg".

    SPICE needs no units. Only H, Hz, s, F and m are written, as a help to the reader.
    """
    if prefix == "µ":
        prefix = "u"
    elif prefix == "M" and unit != HERTZ:  # in a netlist M is milli, except in MHz
        prefix = "Meg"
    if unit in (HENRY, HERTZ, SECOND):
        return prefix + unit
    if unit in (FARAD, METRE) and prefix:  # alone, F would be femto and m would be milli
        return prefix + unit
    return prefix


def step_label(step: Mapping[str, float]) -> str:
    """Return the values that a netlist's .step cards have in one run, as in "C1=2p R1=50"."""
    return " ".join(f"{name}={netlist_number(value, ANY_UNIT, _STEP_DIGITS)}" for name, value in step.items())
