"""Recognises files that are given as a netlist but are none, such as schematics.

Each then gets one message that says what to do, and not an error for each of its lines.
"""

import re

from netsim.errors import NetsimError
from netsim.netlist.text.source_text import SourceText

# Only so many characters are searched. Each format shows itself in its first lines, and the file may be huge.
_HEAD_LENGTH = 2000
_KICAD_EXPORT = "in KiCad's schematic editor, export a netlist in the SPICE format, and run that"
_QUCS_EXPORT = "open the schematic in Qucs-S, save its ngspice netlist, and run that"
# Each row has a regular expression for how such a file starts, what the file is, and what the user should do.
_FORMATS = (
    (r"Version [\d.]+\s+SHEET \d", "an LTspice schematic", "in LTspice, save View > SPICE Netlist, and run that"),
    (r"Version [\d.]+\s+SymbolType ", "an LTspice symbol", "name the library that holds its subcircuit"),
    (
        r"\* LTspice Encrypted File",
        "an encrypted library, which only LTspice can read",
        "ask its maker for a plain SPICE model or a Touchstone file",
    ),
    (r"# Qucs .*\n(?:.*\n)*?[.\w]+:\w+ ", "a Qucsator netlist", _QUCS_EXPORT),
    (r"<Qucs Schematic ", "a Qucs schematic", _QUCS_EXPORT),
    (r"\(kicad_sch\s|EESchema Schematic File", "a KiCad schematic", _KICAD_EXPORT),
    (r"\(export\s+\(version ", "a KiCad netlist for a board", _KICAD_EXPORT),
    (r"(?://.*\n|\n)*+simulator +lang *= *spectre", "a Spectre netlist", "export the circuit in SPICE's syntax"),
)


def refuse_foreign_format(source: SourceText) -> None:
    """Raise one error, with advice, if the file is no SPICE netlist but a known other format, such as a schematic.

    Reading it as a netlist would give a confusing error for each of its lines.
    """
    for start, kind, advice in _FORMATS:
        if re.match(start, source.text[:_HEAD_LENGTH].lstrip()):
            raise NetsimError(f"this file is {kind}; {advice}", source.place(0))
