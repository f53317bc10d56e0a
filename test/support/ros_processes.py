"""The package's executables as processes, on a ROS domain that no other test run has."""

import fcntl
import functools
import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import pytest

from esns_controller.ros.domains import local_environment

PATIENCE = 40.0  # s for anything that is sure to happen
_DOMAINS = range(215, 233)  # the range above Linux's ephemeral ports
_FUTEX = {"x86_64": "202", "aarch64": "98"}.get(os.uname().machine)
_locks = []


@functools.cache
def claim_domain():
    """Sets the environment of this process and its children. The claim ends with the process."""
    for domain in _DOMAINS:
        lock = Path(tempfile.gettempdir(), f"esns_test_{os.getuid()}_{domain}.lock").open("w")  # noqa: SIM115
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            lock.close()
            continue
        _locks.append(lock)
        return local_environment(domain)
    pytest.fail("every ROS domain for tests is taken")


def _was_running(thread):
    """Outside a system call, or in the one that wakes another thread."""
    with suppress(OSError):
        call, *arguments = (thread / "syscall").read_text().split()
        wakes = call == _FUTEX and int(arguments[1], 16) & 0x7F == 1
        return call in ("-1", "running") or wakes
    return False


class Process:
    """`program` is a module of esns_controller.ros, or a script's path."""

    def __init__(self, folder, program, *ros_arguments):
        start = (
            [str(program)]
            if isinstance(program, Path)
            else ["-m", f"esns_controller.ros.{program}"]
        )
        handle, log = tempfile.mkstemp(".log", f"{Path(program).stem}_", folder)
        self._log = Path(log)
        self._process = subprocess.Popen(
            [sys.executable, *start, "--ros-args", *map(str, ros_arguments)],
            env=os.environ | claim_domain() | {"ROS_LOG_DIR": str(folder)},
            stdout=handle,
            stderr=subprocess.STDOUT,
        )
        os.close(handle)
        self.pid, self.send_signal = self._process.pid, self._process.send_signal

    @property
    def output(self):
        return self._log.read_text()

    @property
    def status(self):
        return self._process.poll()

    @property
    def resident_megabytes(self):
        pages = int(Path(f"/proc/{self.pid}/statm").read_text().split()[1])
        return pages * os.sysconf("SC_PAGE_SIZE") / 1e6

    def freeze(self):
        """Stops it while its threads sleep. One that runs may hold a lock of DDS's shared memory,
        and would then hold up every other process too."""
        for _ in range(200):
            self.send_signal(signal.SIGSTOP)
            os.waitid(os.P_PID, self.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)
            if not any(map(_was_running, Path(f"/proc/{self.pid}/task").iterdir())):
                return
            self.send_signal(signal.SIGCONT)
            time.sleep(0.002)
        self.send_signal(signal.SIGSTOP)

    def kill(self):
        """Without warning, but not while it holds such a lock."""
        self.freeze()
        self.send_signal(signal.SIGKILL)

    def wait(self):
        try:
            return self._process.wait(PATIENCE)
        finally:
            self._process.kill()

    def interrupt(self):
        self.send_signal(signal.SIGCONT)
        self.send_signal(signal.SIGTERM)
