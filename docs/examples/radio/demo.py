"""Four robots, each in a ROS domain of its own, agree through the flowgraph in air.py."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from consensus_ros import Record

HERE = Path(__file__).resolve().parent
NAMES = ("alpha", "bravo", "charlie", "delta")
FIRST_DOMAIN = 31
GNU_RADIO_PYTHON = "/usr/bin/python3"


def main() -> int:
    if subprocess.run([GNU_RADIO_PYTHON, "-c", "import gnuradio"], capture_output=True).returncode:
        print("this needs GNU Radio: sudo apt install --no-install-recommends gnuradio")
        return 2
    Path("records").mkdir(exist_ok=True)
    folder = Path(tempfile.mkdtemp(prefix="radio-", dir="records")).resolve()
    air = subprocess.Popen([GNU_RADIO_PYTHON, HERE / "air.py", *NAMES], cwd=folder)
    run = [sys.executable, "-m", "consensus_ros", "run", HERE / "fleet.yaml"]
    try:
        robots = [
            subprocess.Popen(
                [*run, "--robot", name, "--out", name],
                cwd=folder,
                env=os.environ | {"ROS_DOMAIN_ID": str(domain)},
            )
            for domain, name in enumerate(NAMES, FIRST_DOMAIN)
        ]
        status = max(robot.wait() for robot in robots)
    except KeyboardInterrupt:
        return 1
    finally:
        air.terminate()
        air.wait()
    if status == 0:
        ends = [Record(folder / name).states()[-1, robot] for robot, name in enumerate(NAMES)]
        spread = np.linalg.norm(np.ptp(ends, axis=0))
        print(f"\nThe robots ended within {100 * spread:.1f} cm. Their records are in {folder}.")
    return status


if __name__ == "__main__":
    sys.exit(main())
