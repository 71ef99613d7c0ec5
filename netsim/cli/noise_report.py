"""The parts that give the most noise, as `netsim info` prints them."""

import numpy as np

from netsim.analysis.result import Result
from netsim.circuit.solved import Solved
from netsim.cli.printout import emit, print_table
from netsim.errors import capture_warnings, printable
from netsim.network.noise import STANDARD_KELVIN
from netsim.units import engineering_text

_OUTPUT_PORT = 1  # port 2, counted from 0
# These keep the report short.
_MOST_POINTS = 3  # a sweep with more gets a table at only one frequency
_MOST_ROWS = 8
_LEAST_SHARE = 1e-3  # of the total noise; the table gives tenths of a per cent


def print_noise_shares(result: Result) -> None:
    """Print the noise figure from port 1 to port 2 and each part's share in it, if a circuit is behind the result.

    A few frequencies each get a table. A longer sweep gets one, at the frequency that is of most interest.
    """
    circuit = result.response  # a Solved is a circuit whose parts are known, as they are not for a file of data
    if result.nports < 2 or not isinstance(circuit, Solved):
        return
    frequencies = np.unique(result.f) if len(result.f) <= _MOST_POINTS else [_point_of_interest(result)]
    for f in frequencies:
        with capture_warnings() as warning_texts:  # they are collected here, and not shown
            s = result.at(np.array([f])).s[0]  # (ports, ports)
            gains = np.abs(s[_OUTPUT_PORT]) ** 2  # |S21|², |S22|², …: the power gain from each port to port 2
            # This is the noise that each part sends out of port 2, by the part's name, in units of kT₀ (T₀ = 290 K).
            powers = circuit.noise_powers(f, _OUTPUT_PORT)
        # The termination of any further port adds its own thermal noise, which is kT₀ times its gain to port 2.
        further_ports = range(_OUTPUT_PORT + 1, result.nports)
        powers |= {f"the Z0 at port {port + 1}": gains[port] for port in further_ports if gains[port]}
        signal_gain = gains[0]  # |S21|²
        # With no noise there are no shares, and with no gain there is no noise figure.
        if sum(powers.values()) > 0 and signal_gain > 0:
            _print_shares_at(f, powers, signal_gain)
        # The collected warnings that are about noise become notes under the table.
        for text in sorted(warning_texts):
            if "noise" in text:
                emit(printable(f"Note: {text}."))


def _print_shares_at(f: float, powers: dict[str, float], gain: float) -> None:
    """Print the noise figure at one frequency, and a table of the parts that add the most noise.

    `powers` has each part's noise at port 2, in units of kT₀, by the part's name. `gain` is |S21|².
    """
    # Referred to the input, a part's noise temperature is T₀·power/gain, and the noise factor is 1 + total/gain.
    total = sum(powers.values())
    figure = 10 * np.log10(1 + total / gain)
    emit(f"\nNoise from port 1 to port 2 at {engineering_text(f, 'Hz')}, where the noise figure is {figure:.3f} dB:")
    noisiest = sorted(powers.items(), key=lambda item: -item[1])[:_MOST_ROWS]
    rows = [
        (name, f"{100 * power / total:.1f} %", engineering_text(STANDARD_KELVIN * power / gain, "K", digits=3))
        for name, power in noisiest
        if power > _LEAST_SHARE * total
    ]
    print_table(("part", "share", "noise temperature"), rows)


def _point_of_interest(result: Result) -> float:
    """Return the one frequency of a long sweep at which the noise is reported.

    It is the middle of the band of the first spec on noise or, with no such spec, the frequency of the greatest gain.
    """
    for spec in result.presentation.specs():  # the netlist's .spec cards, each with a band from `low` to `high`
        if spec.measure.needs_noise:  # it limits a quantity such as the noise figure
            low, high = np.clip([spec.low, spec.high], result.f.min(), result.f.max())
            return float(low + high) / 2
    transmission = np.nan_to_num(np.abs(result.s[:, 1, 0]))  # |S21|, with 0 where it has no value
    return float(result.f[np.argmax(transmission)])
