"""Every kind of value in one place."""

from esns_controller.settings.orientations import Quaternions
from esns_controller.settings.scalars import (
    AXES,
    LARGEST_NUMBER,
    Axes,
    Choice,
    Flag,
    FrameName,
    Integer,
    JointNames,
    Kind,
    Names,
    Number,
    Text,
)
from esns_controller.settings.vectors import Direction, Numbers, Rows, per_row

__all__ = [
    "AXES",
    "LARGEST_NUMBER",
    "Axes",
    "Choice",
    "Direction",
    "Flag",
    "FrameName",
    "Integer",
    "JointNames",
    "Kind",
    "Names",
    "Number",
    "Numbers",
    "Quaternions",
    "Rows",
    "Text",
    "per_row",
]
