"""Writes a program, or a part of one, as the JSON that the core reads (core/program.hpp)."""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pinocchio as pin

from esns_controller import _core
from esns_controller.arrays import Array

Fields = dict[str, Any]


def encode(fields: Fields) -> str:
    """Infinity becomes text, and NaN, which stands for a number left out, becomes null."""
    whole = _plain({"version": _core.VERSION, **fields})
    return json.dumps(whole, allow_nan=False, separators=(",", ":"))


def placement_numbers(placement: pin.SE3) -> Array:
    """The rotation's columns, then the origin."""
    return placement.homogeneous[:3].T.ravel()


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        numbers = value.ravel().tolist()
        return numbers if np.isfinite(value).all() else _plain(numbers)
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Mapping):
        return {key: _plain(child) for key, child in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(child) for child in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value
