"""Keeps a frozen node from holding up its watchdog through Fast DDS's shared memory.

Each receiver there has a lock that its senders share. A process that freezes while it holds one
blocks all that those senders publish, for seconds. UDP has no such lock.
"""

import os
import re
from pathlib import Path


def avoid_shared_memory() -> None:
    """Call this before ROS starts. The user's own choice stands; other middleware ignores it."""
    os.environ.setdefault("FASTDDS_BUILTIN_TRANSPORTS", "UDPv4")


def uses_shared_memory() -> bool:
    """Call this once there is a node. With discovery on LOCALHOST, ROS adds it regardless."""
    return bool(re.search(rb"/dev/shm/fast(dds|rtps)_port", Path("/proc/self/maps").read_bytes()))
