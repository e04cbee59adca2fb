"""Print a file of pins. With --keep-installed, leave out what this Python has already.

A ROS distribution is built against its own NumPy and the like, so those must stay as they are.
"""

import re
import sys
from importlib.metadata import distributions
from pathlib import Path


def canonical(name: str) -> str:
    return re.sub(r"[-_.]+", "-", name).lower()


def main() -> None:
    installed = set()
    if "--keep-installed" in sys.argv:
        installed = {canonical(found.metadata["Name"] or "") for found in distributions()}
    for pin in Path(sys.argv[1]).read_text().splitlines():
        if canonical(pin.partition("==")[0]) not in installed:
            print(pin)


if __name__ == "__main__":
    main()
