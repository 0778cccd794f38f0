"""Records from a real LSL outlet. An outlet listens on every interface, so this refuses to run beside any but loopback.

unshare --user --map-root-user --net python -m tests.emulators.lsl_outlet COUNTS.npy OUT.h5
"""

import fcntl
import socket
import struct
import subprocess
import sys
import time

import numpy as np

from tests.support import COMMAND

assert [name for _, name in socket.if_nameindex()] == ["lo"], "not in a network namespace of its own"
with socket.socket() as control:
    fcntl.ioctl(control, 0x8914, struct.pack("16sH22x", b"lo", 0x41))  # SIOCSIFFLAGS: up and running

import pylsl  # noqa: E402

pylsl.set_config_content("[ports]\nIPv6 = disable\n[multicast]\nResolveScope = machine\n[log]\nlevel = -3\n")
counts, fs_hz = np.load(sys.argv[1]), 250
markers = pylsl.StreamOutlet(pylsl.StreamInfo("cues", "Markers", 1, 0, "string", "cues"))
info = pylsl.StreamInfo("amplifier", "EEG", 2, fs_hz, "float32", "amplifier")
info.set_channel_labels(["Fz", "ECG"])
info.set_channel_units("microvolts")
outlet = pylsl.StreamOutlet(info)
options = ["--device", "lsl", "--seconds", str(counts.size / fs_hz), "--out", sys.argv[2]]
with subprocess.Popen([*COMMAND, "record", *options]) as recorder:
    assert outlet.wait_for_consumers(40)
    began_s = pylsl.local_clock()
    for k, value in enumerate(counts):
        time.sleep(max(0, began_s + k / fs_hz - pylsl.local_clock()))
        if not 500 <= k < 530:
            outlet.push_sample([0, value], began_s + k / fs_hz)
    try:
        sys.exit(recorder.wait(40))
    finally:
        recorder.kill()
