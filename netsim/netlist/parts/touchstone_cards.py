"""Reads the card of a Touchstone block, which names its file itself or, as in HSPICE, through a .model.

    S1 a b file="amp.s2p"
    S1 a b mname=amp        with        .model amp s tstonefile="amp.s2p" N=2

A card is one logical line of a netlist, and a field is the text of one value on it. `named` holds the fields of a
card's key=value pairs, by lower-case key.
"""

from netsim.elements.touchstone_block import TOUCHSTONE_BLOCK, caution_for
from netsim.errors import NetsimError, Report, did_you_mean
from netsim.netlist.parts.statement import Statement, read_statement
from netsim.netlist.text.cards import Card
from netsim.netlist.text.definitions import Definition
from netsim.netlist.text.fields import Field, split_fields
from netsim.netlist.text.named_files import NamedFiles
from netsim.units import ANY_UNIT, plain_number

# HSPICE takes each of the following keys on the model or on the block.
# These steer its transient analysis.
_TRANSIENT_KEYS = ("fbase", "fmax", "delayhandle", "delayfreq", "rational_func", "rational_func_reuse", "precfac")
# These choose how it interpolates, extrapolates and corrects the data.
_METHOD_KEYS = ("interpolation", "intdattyp", "highpass", "lowpass", "passive")
# These would change what the data means, unless they have this value.
_ONLY_VALUES = {"type": "s", "mixedmode": "0"}


def read_touchstone_block(card: Card, definition: Definition, named_files: NamedFiles, report: Report) -> Statement:
    """Read an S card and the file that it names. A .model is looked up from `definition`, the card's subcircuit."""
    positional, named = split_fields(card)
    stated_ports = None  # the model's N=, which is only checked against the file
    if "mname" in named:
        model_keys = _take_model_keys(named, definition)
        named["file"] = model_keys.pop("tstonefile")
        stated_ports = model_keys.pop("n", None)
        _take_hspice_keys(named, report)
        _take_hspice_keys(model_keys, report)
        if model_keys:  # Every known key has been removed by now, so report the first that is left.
            key, field = next(iter(model_keys.items()))
            raise NetsimError(f"{key}= is not supported on the model of a Touchstone block", field.key_place())
    statement = read_statement(card, TOUCHSTONE_BLOCK, positional, named, report)
    statement.touchstone = result = named_files.result(named["file"], report)
    statement.place = card.place()  # for the warnings and errors that arise during a sweep
    if stated_ports and plain_number(stated_ports.text, ANY_UNIT) != result.nports:
        raise stated_ports.error(f"{result.name} is a {result.nports}-port, so N= must be {result.nports}")
    if caution := caution_for(result):  # The file has entries that were not measured.
        report.warn(caution, named["file"].place())
    return statement


def _take_model_keys(named: dict[str, Field], definition: Definition) -> dict[str, Field]:
    """Remove mname= from the block's keys, and return the keys of the .model that it names, such as tstonefile=.

    Raise an error unless that model exists, is of the kind `s`, and names a file.
    """
    name = named.pop("mname")
    if "file" in named:
        raise name.error("mname= does not go with file=; name the file one way")
    found = definition.find_model(name.text)
    if found is None:
        raise name.error(f"no .model is named {name.text}{did_you_mean(name.text, definition.model_names())}")
    model, _owning_subcircuit = found
    kind_index = 2  # The word for the model's kind follows `.model NAME`.
    positional, keys = split_fields(model.ungrouped(kind_index), kind_index)  # Any parentheses are dropped first.
    is_s_model = [field.text.lower() for field in positional] == ["s"]
    if not is_s_model or "tstonefile" not in keys:
        text = f'write the model of a Touchstone block as in: .model {name.text} s tstonefile="amp.s2p"'
        raise model.error(text, kind_index)
    return keys


def _take_hspice_keys(keys: dict[str, Field], report: Report) -> None:
    """Remove HSPICE's own keys from a card's. Warn of those that could change the result, or refuse them."""
    for key, field in list(keys.items()):
        if key in _METHOD_KEYS:
            report.warn(
                f"{key}= is not used; netsim takes the data as it is, with magnitude and phase linear between its "
                "points, and goes beyond them only with extrapolate=hold on the block",
                field.key_place(),
            )
        elif key in _ONLY_VALUES and field.text.lower() != _ONLY_VALUES[key]:
            raise field.error(f"only {key}={_ONLY_VALUES[key]} is supported")
        if key in (*_TRANSIENT_KEYS, *_METHOD_KEYS, *_ONLY_VALUES):
            del keys[key]
