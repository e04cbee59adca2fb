"""The flowgraph for a software radio, whole, on a SoapySDR device that loops back in memory."""

import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from consensus_ros import Record, verify
from consensus_ros.bringup.isolation import claim_unused_domain
from consensus_ros.radio.bands import BandPlan
from consensus_ros.radio.modem import Modem, Unheard
from support import ROOT, needs, wait_for

pytestmark = pytest.mark.slow
EXAMPLES, SYSTEM_PYTHON = ROOT / "docs/examples/radio", "/usr/bin/python3"
DEVICE = [SYSTEM_PYTHON, EXAMPLES / "device.py", "alpha", "--frequency=433.92e6"]


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    """In which SoapySDR has no module but ours, and so none that could search a network."""
    needs("zmq")
    folder, bare = tmp_path_factory.mktemp("soapy"), {"PATH": os.defpath}
    has_tools = shutil.which("g++") and Path("/usr/include/SoapySDR").is_dir()
    bare |= {
        "HOME": str(folder),
        "SOAPY_SDR_ROOT": str(folder),
        "SOAPY_SDR_PLUGIN_PATH": str(folder),
    }
    if (
        not has_tools
        or subprocess.run([SYSTEM_PYTHON, "-c", "import gnuradio"], env=bare).returncode
    ):
        pytest.skip("GNU Radio, g++ or libsoapysdr-dev is not installed")
    source, flags = (
        ROOT / "test/support/loopback_device.cpp",
        ["-std=c++17", "-O2", "-shared", "-fPIC"],
    )
    subprocess.run(["g++", *flags, source, "-lSoapySDR", "-o", folder / "loopback.so"], check=True)
    return bare


class Bench:
    def __init__(self, held, environment):
        # A short path, as that of a Unix socket has at most 107 bytes.
        self.folder = Path(held.enter_context(tempfile.TemporaryDirectory()))
        self.held, self._environment, self.log = held, environment, self.folder / "log"

    def start_device(self, *flags):
        out = self.held.enter_context(self.log.open("w"))
        options = {"cwd": self.folder, "env": self._environment, "stdout": out, "stderr": out}
        process = self.held.enter_context(subprocess.Popen([*DEVICE, *flags], **options))
        self.held.callback(process.terminate)
        wait_for(lambda: "streaming" in self.log.read_text() or process.poll() is not None, "it")
        return process

    def run_the_robot(self):
        command = [sys.executable, "-m", "consensus_ros", "run", EXAMPLES / "fleet.yaml"]
        command += ["--robot=alpha", "--out=alpha", "--set=rounds=150", "--set=tolerance=null"]
        environment = os.environ | {"ROS_DOMAIN_ID": str(claim_unused_domain(self.held))}
        done = subprocess.run(
            command, cwd=self.folder, env=environment, capture_output=True, text=True
        )
        print(done.stdout, done.stderr)
        return done, Record(self.folder / "alpha")


@pytest.fixture
def bench(environment):
    with ExitStack() as held:
        yield Bench(held, environment)


def test_the_settings_reach_the_device_and_a_value_comes_through_both_filters(bench):
    flags = ["--bandwidth=1e6", "--rx-antenna=B", "--tx-gain=37"]
    process = bench.start_device("--device=driver=loopback,serial=1", *flags)
    for words in ("rx agc 0", "rx gain 40", "tx gain 37", "tx bandwidth 1e+06", "antenna B"):
        assert words in bench.log.read_text()
    zmq, plan = needs("zmq"), BandPlan(250e3, 8192, 2000, (4, 4), (2, 0, 0))
    context = zmq.Context()
    bench.held.callback(context.destroy, 0)
    out, received = context.socket(zmq.PUSH), context.socket(zmq.PULL)
    out.bind(f"ipc://{bench.folder}/run/alpha.tx")
    received.connect(f"ipc://{bench.folder}/run/alpha.rx")
    sender, listener = (Modem(plan, robot, np.random.default_rng(0)) for robot in (0, 1))
    for window in range(30):
        out.send(sender.modulate(np.array([-0.4, 0.95]), [0, 0], not window, False).tobytes())
    samples, heard = bytearray(), []
    while len(heard) < 10:
        samples += received.recv()
        if len(samples) >= 8 * plan.window:
            window = listener.demodulate(np.frombuffer(bytes(samples[: 8 * plan.window]), "<c8"))
            del samples[: 8 * plan.window]
            heard += [] if isinstance(window, Unheard) else [window.lines.means]
    assert_allclose(np.median(heard, axis=0), [-0.4, 0.95], atol=1e-3)
    process.terminate()
    assert process.wait(60) == 0


@pytest.mark.ros
def test_a_radio_alone_says_that_it_hears_only_itself(bench):
    bench.start_device("--driver=loopback", "--oversampling=2")
    done, record = bench.run_the_robot()
    assert done.returncode == 1 and "hears only itself" in record.reason and verify(record).ok
    assert not np.ptp(record.states()[:, 0], axis=0).any() and " itself" in done.stderr


@pytest.mark.ros
def test_clipping_ahead_of_the_filter_is_named(bench):
    bench.start_device("--driver=loopback", "--oversampling=2", "--rx-gain=65")
    done, record = bench.run_the_robot()
    assert done.returncode == 1 and "clipped" in record.reason


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--device=driver=loopback,half=1"], "is half duplex"),
        (["--driver=absent"], "cannot be opened"),
        (["--device=serial=1"], "needs driver=NAME"),
        (["--driver=loopback", "--tx-gain=99"], "from 0 to 80 dB"),
        (["--driver=loopback", "--rx-antenna=C"], "one of A, B"),
    ],
)
def test_what_a_device_cannot_do_is_refused(bench, flags, words):
    assert bench.start_device(*flags).wait(60) == 2
    assert words in bench.log.read_text() and "Traceback" not in bench.log.read_text()
