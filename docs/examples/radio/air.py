"""The air between robots' radio nodes, as a GNU Radio flowgraph. No radio is used.

    /usr/bin/python3 air.py alpha bravo charlie delta

Each robot gets a carrier offset, an echo, a delay and noise of its own, and each link a gain.
Samples flow once every robot has begun to send.
"""

import argparse
import signal
import socket
import threading
from pathlib import Path

import numpy as np
import zmq
from gnuradio import blocks, channels, gr, zeromq

SAMPLE = gr.sizeof_gr_complex
SENT_POWER = 1 / 16
LARGEST_OFFSET_HZ, LARGEST_DELAY = 2000, 8192


class Air(gr.top_block):
    def __init__(self, names: list[str], folder: Path, sample_rate: float, snr_db: float) -> None:
        super().__init__("air")
        rng = np.random.default_rng(1)
        offsets = rng.uniform(-1, 1, len(names)) * LARGEST_OFFSET_HZ / sample_rate
        noise = np.sqrt(SENT_POWER * 10 ** (-snr_db / 10))
        self.sources, antennas = [], []
        for name, offset in zip(names, offsets, strict=True):
            source = zeromq.pull_source(SAMPLE, 1, f"ipc://{folder}/{name}.tx", 100, False, -1)
            taps = [1, 0, 0, 0.1 * np.exp(2j * np.pi * rng.random())]
            antenna = channels.channel_model(0, offset, 1.0, taps)
            self.connect(source, blocks.delay(SAMPLE, int(rng.integers(LARGEST_DELAY))), antenna)
            self.sources.append(source)
            antennas.append(antenna)
        for receiver, name in enumerate(names):
            total = blocks.add_cc()
            others = [antenna for sender, antenna in enumerate(antennas) if sender != receiver]
            for port, antenna in enumerate(others):
                gain = rng.uniform(0.5, 1.3) * np.exp(2j * np.pi * rng.random())
                self.connect(antenna, blocks.multiply_const_cc(gain), (total, port))
            self.connect(
                total,
                channels.channel_model(noise, -offsets[receiver], 1.0, [1], receiver + 1),
                blocks.throttle(SAMPLE, sample_rate),
                zeromq.push_sink(SAMPLE, 1, f"ipc://{folder}/{name}.rx", 100, False, -1),
            )


def has_ended(folder: Path, name: str) -> bool:
    with socket.socket(socket.AF_UNIX) as probe:
        return probe.connect_ex(f"{folder}/{name}.tx") != 0


def keep_silent_for(folder: Path, name: str) -> None:
    """Adders wait for all their inputs, so a robot that has ended is replaced by zeros for good."""
    out, received = zmq.Context.instance().socket(zmq.PUSH), zmq.Context.instance().socket(zmq.PULL)
    out.bind(f"ipc://{folder}/{name}.tx")
    received.connect(f"ipc://{folder}/{name}.rx")
    while True:
        # Samples that were under way are lost with the robot, and are made up for when none come.
        out.send(bytes(len(received.recv()) if received.poll(50) else SAMPLE * LARGEST_DELAY))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="+")
    parser.add_argument("--folder", type=Path, default=Path("run"), help="of the ipc sockets")
    parser.add_argument("--sample-rate", type=float, default=250e3)
    parser.add_argument("--snr-db", type=float, default=20)
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    air = Air(arguments.names, arguments.folder, arguments.sample_rate, arguments.snr_db)
    stopped = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopped.set())
    air.start()
    alive = dict(zip(arguments.names, air.sources, strict=True))
    while not stopped.wait(0.1):
        for name, source in list(alive.items()):
            if source.nitems_written(0) and has_ended(arguments.folder, name):
                del alive[name]
                arguments_for_one = (arguments.folder, name)
                threading.Thread(
                    target=keep_silent_for, args=arguments_for_one, daemon=True
                ).start()
    air.stop()
    air.wait()


if __name__ == "__main__":
    main()
