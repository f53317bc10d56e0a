"""Keeps a demo or a benchmark on this machine, and off the domain where a robot may be."""

import importlib.util
import os
import random
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_DOMAINS = range(20, 100)


def spare_domains() -> list[int]:
    """Neither the default, 0, nor the user's own. ROS may read a leading 0 or 0x as C does."""
    own, text = set(), os.environ.get("ROS_DOMAIN_ID", "")
    for base in (8, 10, 16):
        if base == 10 or text.strip().startswith("0"):
            with suppress(ValueError):
                own.add(int(text, base))
    return [domain for domain in _DOMAINS if domain not in own]


def random_domain() -> int:
    return random.SystemRandom().choice(spare_domains())


def local_environment(domain: int) -> dict[str, str]:
    variables = {"ROS_DOMAIN_ID": str(domain), "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
    if importlib.util.find_spec("rclpy.event_handler") is None:  # Humble, which has no such range
        variables["ROS_LOCALHOST_ONLY"] = "1"
    return variables


@contextmanager
def private_domain(domain: int) -> Iterator[None]:
    """For ROS in this process and in its children."""
    before = dict(os.environ)
    os.environ.update(local_environment(domain))
    for way_out in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
        os.environ.pop(way_out, None)
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)
