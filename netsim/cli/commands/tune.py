"""`netsim tune`: opens a window in which sliders move a netlist's .vary values while its curves follow."""

import click

from netsim.api.circuit import Circuit
from netsim.cli.inputs import FILE_NAME, Inputs, path_of
from netsim.cli.printout import emit
from netsim.files import check_writable, may_replace
from netsim.units import netlist_number


@click.command("tune")
@click.argument("file", type=FILE_NAME)
@click.option(
    "-o",
    "output",
    type=FILE_NAME,
    metavar="FILE",
    help="Where the button saves; by default NAME-tuned.cir beside FILE.",
)
def command(file: str, output: str | None) -> None:
    """Open a window with a slider for each .vary card. The values are printed when it is closed."""
    from netsim.design.optimization.tuner import tune  # imported here, so that `netsim --help` does not wait for it

    simulation = Inputs().simulation(file)
    # netsim refuses to write over an input. `may_replace` lifts that for the netlist, in case -o names the netlist.
    with may_replace(path_of(file) if output else None):
        if output:
            check_writable(output)
        values = tune(Circuit(simulation), output)  # returns the sliders' values when the window is closed
    for name, value in values.items():
        emit(f"{name}={netlist_number(value)}")
