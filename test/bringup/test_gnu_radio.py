"""Robots with no network between them, through the shipped GNU Radio flowgraph."""

import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest

from consensus_ros import Record, verify
from consensus_ros.bringup.isolation import claim_unused_domain
from consensus_ros.model.arrays import spread
from support import ROOT, closest_approach, needs, recorded_states, wait_for

pytestmark = [pytest.mark.ros, pytest.mark.slow]
EXAMPLES, SYSTEM_PYTHON = ROOT / "docs/examples/radio", "/usr/bin/python3"
NAMES = ("alpha", "bravo", "charlie", "delta")


@pytest.fixture
def fleet():
    """Starts the air and the robots; returns their processes and their records' folders."""
    needs("zmq")
    bare = {"PATH": os.defpath, "HOME": tempfile.gettempdir()}
    probe = [SYSTEM_PYTHON, "-c", "import gnuradio.zeromq"]
    if not Path(SYSTEM_PYTHON).exists() or subprocess.run(probe, env=bare).returncode:
        pytest.skip("GNU Radio is not installed")
    with ExitStack() as held:
        # A short path, as that of a Unix socket has at most 107 bytes.
        folder = Path(held.enter_context(tempfile.TemporaryDirectory()))

        def spawn(command, environment):
            process = held.enter_context(subprocess.Popen(command, cwd=folder, env=environment))
            held.callback(process.terminate)
            return process

        def start(*changes):
            spawn([SYSTEM_PYTHON, EXAMPLES / "air.py", *NAMES], bare)
            run = [sys.executable, "-m", "consensus_ros", "run", EXAMPLES / "fleet.yaml"]
            run += [f"--set={change}" for change in changes]
            domains = [{"ROS_DOMAIN_ID": str(claim_unused_domain(held))} for _ in NAMES]
            robots = [
                spawn([*run, "--robot", name, "--out", name], os.environ | domain)
                for name, domain in zip(NAMES, domains, strict=True)
            ]
            return robots, [folder / name for name in NAMES]

        yield start


def own_paths(folders):
    return [Record(folder).states()[:, robot] for robot, folder in enumerate(folders)]


def test_four_robots_agree_and_find_that_out_by_themselves(fleet):
    robots, folders = fleet()
    assert [robot.wait(120) for robot in robots] == [0] * 4
    assert spread(np.array([path[-1] for path in own_paths(folders)])) < 0.02
    assert all(Record(folder).outcome == "converged" and verify(folder).ok for folder in folders)


def test_one_is_killed_and_the_rest_go_on(fleet):
    robots, folders = fleet("tolerance=null", "rounds=300", "protocol.sigma=0.1")
    wait_for(lambda: len(recorded_states(folders[3])) > 10, "some rounds")
    (node,) = Path(f"/proc/{robots[3].pid}/task/{robots[3].pid}/children").read_text().split()
    os.kill(int(node), 9)
    assert [robot.wait(120) for robot in robots] == [0, 0, 0, 1]
    *paths, lost = own_paths(folders)
    assert spread(np.array([path[len(lost)] for path in paths])) > 0.3, "they had yet to agree"
    assert spread(np.array([path[-1] for path in paths])) < 0.05
    assert all(verify(folder).ok for folder in folders)


def test_simulated_bases_drive_into_a_formation_in_real_time(fleet):
    shape = "formation={shape: circle, spacing: 1.0, assign: nearest}"
    robots, folders = fleet("motion.model=unicycle", shape, "tolerance=null", "rounds=36")
    assert [robot.wait(120) for robot in robots] == [0] * 4
    records, paths = [Record(folder) for folder in folders], np.array(own_paths(folders))
    assert spread(paths[:, -1] - records[0].offsets) < 0.05
    assert closest_approach(paths.swapaxes(0, 1)) > 0.3
    assert list(records[0].snapshots())[-1].time == pytest.approx(18, rel=0.15)
