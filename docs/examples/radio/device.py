"""One robot's software radio, through SoapySDR. THIS TRANSMITS, and has not been tried on hardware.

    /usr/bin/python3 device.py alpha --driver lime --frequency HZ

Use only a frequency, a power and a duty cycle that you are licensed for, or that are free where you
are. The device must stream both ways at once, although a robot never listens while it sends.
"""

import argparse
import signal
import threading
from pathlib import Path

from gnuradio import filter as filters
from gnuradio import gr, soapy, zeromq

SAMPLE = gr.sizeof_gr_complex


def build(arguments: argparse.Namespace) -> gr.top_block:
    graph, factor, device = (
        gr.top_block("device"),
        arguments.oversampling,
        f"driver={arguments.driver}",
    )
    transmitter, receiver = soapy.sink(device, "fc32", 1), soapy.source(device, "fc32", 1)
    for end, gain in ((transmitter, arguments.tx_gain), (receiver, arguments.rx_gain)):
        end.set_sample_rate(0, factor * arguments.sample_rate)
        end.set_frequency(0, arguments.frequency)
        end.set_gain(0, gain)
    # The modem uses the middle 80% of its sample rate, and any ripple there biases the sums.
    taps = filters.firdes.low_pass_2(1, factor, 0.5, 0.15, 70)
    address = f"ipc://{arguments.folder}/{arguments.name}"
    graph.connect(
        zeromq.pull_source(SAMPLE, 1, f"{address}.tx", 100, False, -1),
        filters.interp_fir_filter_ccf(factor, [factor * tap for tap in taps]),
        transmitter,
    )
    graph.connect(
        receiver,
        filters.fir_filter_ccf(factor, taps),
        zeromq.push_sink(SAMPLE, 1, f"{address}.rx", 100, False, -1),
    )
    return graph


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("name", help="the robot's name in the scenario")
    parser.add_argument("--driver", required=True, help="as `SoapySDRUtil --find` prints it")
    parser.add_argument("--frequency", type=float, required=True, help="Hz; the same on all robots")
    parser.add_argument("--folder", type=Path, default=Path("run"), help="of the ipc sockets")
    parser.add_argument("--sample-rate", type=float, default=250e3, help="radio.sample_rate")
    parser.add_argument("--oversampling", type=int, default=8, help="the device's rate over that")
    parser.add_argument("--tx-gain", type=float, default=0, help="dB")
    parser.add_argument("--rx-gain", type=float, default=20, help="dB")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    graph, stopped = build(arguments), threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopped.set())
    graph.start()
    stopped.wait()
    graph.stop()
    graph.wait()


if __name__ == "__main__":
    main()
