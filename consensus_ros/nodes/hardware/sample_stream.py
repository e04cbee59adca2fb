"""Samples to and from a radio, as GNU Radio's ZeroMQ blocks take them: raw complex64, no tags."""

from collections import deque
from pathlib import Path

import numpy as np
import zmq

from consensus_ros.errors import RunError
from consensus_ros.radio.modem import Samples

_SAMPLE = np.dtype("<c8")
_MOST_WINDOWS_UNSENT = 8
_LINGER_MS = 500


class SampleStream:
    def __init__(self, transmit: str, receive: str, window: int) -> None:
        self._window, self._receive_address = window, receive
        self._context = zmq.Context()
        self._out, self._in = self._context.socket(zmq.PUSH), self._context.socket(zmq.PULL)
        self._unsent: deque[bytes] = deque(maxlen=_MOST_WINDOWS_UNSENT)
        self._received = bytearray()
        self._connected = False
        try:
            if transmit.startswith("ipc://") and not transmit.startswith("ipc://@"):
                Path(transmit.removeprefix("ipc://")).parent.mkdir(parents=True, exist_ok=True)
            self._out.bind(transmit)
        except (OSError, zmq.ZMQError) as error:
            self.close()
            raise RunError(
                f"radio.transmit {transmit} cannot be bound ({error}); choose another"
            ) from None

    @property
    def is_backed_up(self) -> bool:
        """Whether samples come in while nothing takes those that go out."""
        return len(self._unsent) == _MOST_WINDOWS_UNSENT

    def write(self, samples: Samples | None) -> None:
        """Send a window; None is one of zeros."""
        samples = np.zeros(self._window, _SAMPLE) if samples is None else samples
        self._unsent.append(samples.astype(_SAMPLE).tobytes())
        self._flush()

    def read(self) -> Samples | None:
        """The next window, if all of it has come."""
        self._connect()
        self._flush()
        size = self._window * _SAMPLE.itemsize
        while len(self._received) < size and self._in.poll(0):
            message = self._in.recv()
            count, torn = divmod(len(message), _SAMPLE.itemsize)
            # Where a torn message's samples begin is unknown. Their number still keeps the time.
            self._received += np.full(max(count, 1), np.nan, _SAMPLE).tobytes() if torn else message
        if len(self._received) < size:
            return None
        window = np.frombuffer(bytes(self._received[:size]), _SAMPLE)
        del self._received[:size]
        return window

    def close(self) -> None:
        self._context.destroy(linger=_LINGER_MS)

    def _connect(self) -> None:
        """Connect on the first read, or stale samples would queue up before it."""
        if not self._connected:
            try:
                self._in.connect(self._receive_address)
            except zmq.ZMQError as error:
                raise RunError(
                    f"radio.receive {self._receive_address} is unusable ({error})"
                ) from None
            self._connected = True

    def _flush(self) -> None:
        while self._unsent and self._out.poll(0, zmq.POLLOUT):
            self._out.send(self._unsent.popleft())
