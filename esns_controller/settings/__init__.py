"""Declares a setting once: its kind, default and meaning.

Validation, the node's parameter descriptions and the stack reference all read these declarations.
"""

from esns_controller.settings.sections import (
    Named,
    Section,
    Setting,
    Settings,
    Variant,
    declared,
    setting,
)
from esns_controller.settings.values import (
    Axes,
    Choice,
    Direction,
    Flag,
    FrameName,
    Integer,
    JointNames,
    Kind,
    Names,
    Number,
    Numbers,
    Quaternions,
    Rows,
    Text,
    per_row,
)

__all__ = [
    "Axes",
    "Choice",
    "Direction",
    "Flag",
    "FrameName",
    "Integer",
    "JointNames",
    "Kind",
    "Named",
    "Names",
    "Number",
    "Numbers",
    "Quaternions",
    "Rows",
    "Section",
    "Setting",
    "Settings",
    "Text",
    "Variant",
    "declared",
    "per_row",
    "setting",
]
