"""Runs another launch file's spawner so that it outwaits a robot that is not sending yet.

usage: patient_spawner.py LOCK_FILE MANAGER SPAWNER [ARGUMENTS...]

It runs by its path and imports nothing of the package, so that it starts at once.
"""

import fcntl
import os
import subprocess
import sys

# A day. The call must outlast the switch that it asks for.
_TIMEOUTS = {"--switch-timeout": "86400", "--service-call-timeout": "86460"}


def main(lock_file: str, manager: str, spawner: str, *arguments: str) -> None:
    options: list[str] = []
    if manager in arguments:  # or else it is another robot's
        usage = subprocess.run([spawner, "--help"], capture_output=True, text=True).stdout
        options = [word for option in _TIMEOUTS.items() if option[0] in usage for word in option]
        # One at a time: a spawner gives up on the lock that all of them share after two minutes.
        lock = os.open(lock_file, os.O_CREAT | os.O_RDWR, 0o600)
        os.set_inheritable(lock, True)
        fcntl.flock(lock, fcntl.LOCK_EX)
    os.execv(spawner, [spawner, *options, *arguments])


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit(130)
