"""One robot's software radio, through SoapySDR. THIS TRANSMITS, and has not been tried on hardware.

    /usr/bin/python3 device.py alpha --device driver=plutosdr,uri=usb:1.4.5 --frequency HZ

Use only a frequency, a power and a duty cycle that you are licensed for, or that are free where you
are. It needs GNU Radio, and nothing of consensus_ros. docs/radio.md has a bench procedure.
"""

import argparse
import ctypes.util
import signal
import sys
import threading
from pathlib import Path

from gnuradio import blocks, gr, soapy, zeromq
from gnuradio import filter as filters

SAMPLE = gr.sizeof_gr_complex
FULL_SCALE, CLIPPED_SHARE, MARK_OF_CLIPPING = 0.99, 0.02, 1e13
SOAPY_TX, SOAPY_RX = 0, 1


class Refusal(Exception):
    """The device cannot do what is asked. The text says what to do about it."""


def require_full_duplex(device: str) -> None:
    """GNU Radio's blocks cannot ask this, so it goes to SoapySDR's own library."""
    library = ctypes.CDLL(ctypes.util.find_library("SoapySDR"))
    library.SoapySDRDevice_makeStrArgs.restype = ctypes.c_void_p
    library.SoapySDRDevice_lastError.restype = ctypes.c_char_p
    library.SoapySDRDevice_getFullDuplex.restype = ctypes.c_bool
    opened = ctypes.c_void_p(library.SoapySDRDevice_makeStrArgs(device.encode()))
    if not opened:
        cause = library.SoapySDRDevice_lastError().decode(errors="replace")
        raise Refusal(
            f"'{device}' cannot be opened ({cause}); check that its SoapySDR module is installed, "
            "and that `SoapySDRUtil --find` lists it"
        )
    has_both = all(
        library.SoapySDRDevice_getNumChannels(opened, end) for end in (SOAPY_TX, SOAPY_RX)
    )
    is_full = has_both and library.SoapySDRDevice_getFullDuplex(
        opened, SOAPY_RX, ctypes.c_size_t(0)
    )
    library.SoapySDRDevice_unmake(opened)
    if not is_full:
        kind = "is half duplex" if has_both else "cannot both send and receive"
        raise Refusal(
            f"'{device}' {kind}, but both streams must run all the time, as they are the robot's "
            "clock; use a full-duplex device, such as a Pluto, a LimeSDR or a B200"
        )


def set_up(end: gr.basic_block, side: str, arguments: argparse.Namespace) -> None:
    """`side` is tx or rx."""
    gain, antenna = getattr(arguments, f"{side}_gain"), getattr(arguments, f"{side}_antenna")
    rate, gains = arguments.oversampling * arguments.sample_rate, end.get_gain_range(0)
    if gain is None:
        gain = (gains.minimum() + gains.maximum()) / 2
    elif not gains.minimum() <= gain <= gains.maximum():
        raise Refusal(f"--{side}-gain must be from {gains.minimum():g} to {gains.maximum():g} dB")
    if antenna is not None and antenna not in end.list_antennas(0):
        raise Refusal(f"--{side}-antenna must be one of {', '.join(end.list_antennas(0))}")
    if antenna is not None:
        end.set_antenna(0, antenna)
    end.set_sample_rate(0, rate)
    if abs(end.get_sample_rate(0) / rate - 1) > 1e-5:
        raise Refusal(
            f"the device runs at {end.get_sample_rate(0):.0f} samples a second, not {rate:.0f}; "
            "change --oversampling"
        )
    end.set_frequency(0, arguments.frequency)
    if arguments.bandwidth is not None:
        end.set_bandwidth(0, arguments.bandwidth)
    if end.has_gain_mode(0):
        end.set_gain_mode(0, False)  # An automatic gain would pump with every run of a sender.
    end.set_gain(0, gain)
    print(
        f"{side}: {end.get_frequency(0):.0f} Hz, {rate:.0f} samples a second, gain {gain:g} dB of "
        f"{gains.minimum():g} to {gains.maximum():g}, antenna {end.get_antenna(0) or '-'}",
        flush=True,
    )


def mark_clipping(graph: gr.top_block, receiver: gr.basic_block, factor: int) -> gr.basic_block:
    """The filter hides clipping from the modem. This stream is zero, or huge while it clips."""
    parts, larger = blocks.complex_to_float(), blocks.max_ff(1)
    graph.connect(receiver, parts)
    for part in (0, 1):
        graph.connect((parts, part), blocks.abs_ff(), (larger, part))
    marks = blocks.float_to_complex()
    graph.connect(
        larger,
        blocks.threshold_ff(FULL_SCALE, FULL_SCALE),
        blocks.integrate_ff(factor),
        blocks.moving_average_ff(1024, 1 / (1024 * factor)),
        blocks.threshold_ff(CLIPPED_SHARE, CLIPPED_SHARE),
        blocks.multiply_const_ff(MARK_OF_CLIPPING),
        marks,
    )
    return marks


def build(arguments: argparse.Namespace) -> gr.top_block:
    graph, factor = gr.top_block("device"), arguments.oversampling
    device = arguments.device or f"driver={arguments.driver}"
    if "driver=" not in device:
        raise Refusal("--device needs driver=NAME, or SoapySDR would also search the network")
    require_full_duplex(device)
    one_plain_channel = ("fc32", 1, "", "", [""], [""])  # GNU Radio 3.10 wants the empty settings.
    transmitter = soapy.sink(device, *one_plain_channel)
    receiver = soapy.source(device, *one_plain_channel)
    set_up(transmitter, "tx", arguments)
    set_up(receiver, "rx", arguments)
    # The modem uses the middle 84% of its sample rate.
    taps = filters.firdes.low_pass_2(1, factor, 0.5, 0.15, 70) if factor > 1 else [1.0]
    address, marked = f"ipc://{arguments.folder}/{arguments.name}", blocks.add_cc()
    graph.connect(
        zeromq.pull_source(SAMPLE, 1, f"{address}.tx", 100, False, -1),
        filters.interp_fir_filter_ccf(factor, [factor * tap for tap in taps]),
        transmitter,
    )
    graph.connect(mark_clipping(graph, receiver, factor), (marked, 1))
    graph.connect(
        receiver,
        filters.fir_filter_ccf(factor, taps),
        marked,
        zeromq.push_sink(SAMPLE, 1, f"{address}.rx", 100, False, -1),
    )
    return graph


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("name", help="the robot's name in the scenario")
    which = parser.add_mutually_exclusive_group(required=True)
    which.add_argument("--device", help="a SoapySDR device string, such as driver=lime,serial=...")
    which.add_argument("--driver", help="short for --device driver=DRIVER")
    parser.add_argument("--frequency", type=float, required=True, help="Hz; the same on all robots")
    parser.add_argument("--folder", type=Path, default=Path("run"), help="of the ipc sockets")
    parser.add_argument("--sample-rate", type=float, default=250e3, help="radio.sample_rate")
    parser.add_argument("--oversampling", type=int, default=8, help="the device's rate over that")
    parser.add_argument("--bandwidth", type=float, help="Hz, of the analogue filters")
    for side in ("tx", "rx"):
        parser.add_argument(f"--{side}-gain", type=float, help="dB; default: half way up its range")
        parser.add_argument(f"--{side}-antenna", help="default: the device's own choice")
    arguments = parser.parse_args()
    if arguments.oversampling < 1 or not arguments.sample_rate > 0:
        parser.error("--oversampling and --sample-rate must be positive")
    return arguments


def main() -> int:
    arguments, stopped = parse_arguments(), threading.Event()
    try:
        arguments.folder.mkdir(parents=True, exist_ok=True)
        graph = build(arguments)
    except (Refusal, OSError, RuntimeError, ValueError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopped.set())
    graph.start()
    print(f"streaming through {arguments.folder / arguments.name}.tx and .rx", flush=True)
    stopped.wait()
    graph.stop()
    graph.wait()
    return 0


if __name__ == "__main__":
    sys.exit(main())
