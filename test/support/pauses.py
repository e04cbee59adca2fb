"""Noticing that the machine stood still, as a shared virtual one can for seconds."""

import threading
import time
from contextlib import contextmanager

LONGEST_HARMLESS_PAUSE = 0.3


@contextmanager
def watch_for_pauses():
    """Gives a list, which fills with the seconds of each longer pause."""
    pauses, done = [], threading.Event()

    def watch():
        last = time.monotonic()
        while not done.wait(0.05):
            before, last = last, time.monotonic()
            if last - before > LONGEST_HARMLESS_PAUSE:
                pauses.append(last - before)

    thread = threading.Thread(target=watch, daemon=True)
    thread.start()
    try:
        yield pauses
    finally:
        done.set()
        thread.join()
