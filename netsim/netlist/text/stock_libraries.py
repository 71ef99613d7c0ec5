"""Stand-ins for the op-amp libraries that come with LTspice, for a machine that lacks them."""

import re

from netsim.errors import Report
from netsim.netlist.text.fields import Field
from netsim.netlist.text.source_text import SourceText

# An op-amp with one pole: a transconductance of Aol into 1 Ω, and a capacitor that makes the gain 1 at GBW.
_IDEAL = SourceText(
    "the built-in opamp.sub",
    """
.subckt opamp minus plus out Aol=100k GBW=10Meg
Ggain 0 out plus minus {Aol}
Rpole out 0 1
Cpole out 0 {Aol/(2*pi*GBW)}
.ends
""",
)
# Slew, ilimit, rail and Vos have no part in a small signal, and only the levels above 2 use phimargin.
_ONE_POLE = """
.subckt NAME plus minus high low out Avol=1Meg GBW=10Meg Rin=500Meg
+ Slew=0 ilimit=0 rail=0 Vos=0 phimargin=0 en=0 enk=0 in=0 ink=0 incm=0 incmk=0
Xnoise plus minus sensed input_noise en={en} enk={enk} in={in} ink={ink} incm={incm} incmk={incmk}
Egain out 0 sensed minus laplace={Avol/(1+s*Avol/(2*pi*GBW))}
R1 plus high {2*Rin} noiseless
R2 plus low {2*Rin} noiseless
R3 minus high {2*Rin} noiseless
R4 minus low {2*Rin} noiseless
.ends
"""
UNIVERSAL_OPAMP = SourceText(
    "the built-in UniversalOpamp2",
    "".join(_ONE_POLE.replace("NAME", name) for name in ("level1", "level2", "level.1", "level.2")),
)


def stock_library(field: Field, report: Report) -> SourceText | None:
    """Return netsim's own model in place of a missing LTspice op-amp library, or None for any other missing file.

    So a netlist with `.lib opamp.sub` runs on a machine without LTspice. `field` holds the path as the netlist gives
    it.
    """
    path = field.text.strip("\"'").lower()
    name = re.split(r"[\\/]", path)[-1]  # without its folders, which either kind of slash may part
    if name == "opamp.sub":
        return _IDEAL
    if re.fullmatch(r"universalopamps?[12]?\.(sub|lib)", name):
        report.warn(
            "this file is not here, so levels 1 and 2 of the universal op-amp are one pole from Avol and GBW, "
            "with Rin and no output impedance; LTspice differs where the load is heavy or the frequency nears GBW",
            field.place(),
        )
        return UNIVERSAL_OPAMP
    return None
