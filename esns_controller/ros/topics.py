"""Turns users' names into topic names, and refuses those that cannot be."""

import re
import unicodedata
from typing import Any

from rclpy.exceptions import InvalidTopicNameException
from rclpy.expand_topic_name import expand_topic_name
from rclpy.validate_full_topic_name import validate_full_topic_name
from rclpy.validate_topic_name import validate_topic_name

from esns_controller.errors import StackError


def topic_token(name: str) -> str:
    """`name` as one part of a topic: 'main gauche' gives main_gauche, and 'épaule' epaule."""
    bare = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    spelled = "".join(f"u{ord(c):x}" if c.isalnum() and not c.isascii() else c for c in bare)
    token = re.sub(r"[^A-Za-z0-9_]+", "_", spelled)
    return token if re.match(r"[A-Za-z_]", token) else f"_{token}"


def checked_topic(topic: str, key: str) -> str:
    try:
        validate_topic_name(topic)
        validate_full_topic_name(expand_topic_name(topic, "node", "/"))
    except (InvalidTopicNameException, ValueError):
        raise StackError(
            f"'{topic:.80}' is not a topic name. Use letters, digits and underscores between "
            "slashes, and start no part with a digit.",
            key,
        ) from None
    return topic


def stamp_text(stamp: Any) -> str:
    return f"{stamp.sec}.{stamp.nanosec:09d}"
