"""The kinds of single value. Each accepts every form in which YAML or ROS may deliver it."""

import math
import re
from abc import ABC, abstractmethod
from collections import Counter
from dataclasses import dataclass
from numbers import Real
from typing import Any

from esns_controller.errors import StackError, suggest

LARGEST_NUMBER = 1e9  # far above any real use, and far below where squares overflow
AXES = ("x", "y", "z", "rx", "ry", "rz")
_TRUE, _FALSE = ("true", "yes", "on", "y", "1"), ("false", "no", "off", "n", "0")


class Kind(ABC):
    """What a setting may hold."""

    @abstractmethod
    def parse(self, raw: Any) -> Any:
        """The clean value, or a `StackError` with the remedy."""

    @abstractmethod
    def describe(self) -> str:
        """The kind in a few words, for messages and the reference."""

    def components(self) -> tuple[tuple[str, ...], ...]:
        """The sets of keys that it may be given by, as in `position.x`. Lists follow the first."""
        return ()

    def refuse(self, raw: Any) -> StackError:
        found = "a section" if isinstance(raw, dict) else f"{raw!r:.60}"
        return StackError(f"is {found}. Give {self.describe()}.")


@dataclass(frozen=True)
class Number(Kind):
    least: float = -math.inf
    most: float = math.inf
    positive: bool = False
    infinite: bool = False

    def parse(self, raw: Any) -> float:
        if isinstance(raw, bool) or not isinstance(raw, str | Real):
            raise self.refuse(raw)
        text = str(raw).strip().lower().replace("\u2212", "-").replace(".inf", "inf")
        if re.fullmatch(r"[-+]?\d+,\d+(e[-+]?\d+)?", text):
            raise StackError(f"'{raw}' has a decimal comma. Write {text.replace(',', '.')}.")
        try:
            value = float(text)
        except ValueError:
            raise self.refuse(raw) from None
        if LARGEST_NUMBER < abs(value) < math.inf:
            raise StackError(f"is {value:g}. Keep it under {LARGEST_NUMBER:g}.")
        in_range = self.least <= value <= self.most and (value > 0 or not self.positive)
        if not in_range or (math.isinf(value) and not self.infinite):
            raise StackError(f"is {value:g}. Give {self.describe()}.")
        return value

    def describe(self) -> str:
        return "a number" + self.range_in_words()

    def range_in_words(self) -> str:
        low = " above 0" if self.positive else f" from {self.least:g}"
        high = f" up to {self.most:g}" if self.most < math.inf else ""
        return (low if self.positive or self.least > -math.inf else "") + high


@dataclass(frozen=True)
class Integer(Number):
    def parse(self, raw: Any) -> int:
        value = super().parse(raw)
        if not value.is_integer():
            raise StackError(f"is {value:g}. Give {self.describe()}.")
        return int(value)

    def describe(self) -> str:
        return "a whole number" + self.range_in_words()


@dataclass(frozen=True)
class Flag(Kind):
    def parse(self, raw: Any) -> bool:
        word = str(raw).strip().lower()
        if word not in _TRUE + _FALSE:
            raise self.refuse(raw)
        return word in _TRUE

    def describe(self) -> str:
        return "true or false"


@dataclass(frozen=True)
class Text(Kind):
    def parse(self, raw: Any) -> str:
        if not isinstance(raw, str | int | float):
            raise self.refuse(raw)
        return str(raw).lower() if isinstance(raw, bool) else str(raw).strip()

    def describe(self) -> str:
        return "text"


@dataclass(frozen=True)
class FrameName(Text):
    """Text that must name a frame of the robot."""

    def describe(self) -> str:
        return "a frame's name"


class Choice(Kind):
    def __init__(self, *options: str) -> None:
        self.options = options

    def parse(self, raw: Any) -> str:
        word = Text().parse(raw)
        for option in self.options:
            if option.lower() == word.lower():
                return option
        raise StackError(f"'{word}' is not known. {suggest(word, self.options)}")

    def describe(self) -> str:
        return "one of " + ", ".join(self.options)


@dataclass(frozen=True)
class Names(Kind):
    """A list of names, or one text with the names separated by spaces or commas."""

    repeats: bool = False

    def parse(self, raw: Any) -> tuple[str, ...]:
        items = _items(raw) if isinstance(raw, str) else raw
        if not isinstance(items, list | tuple) or not items:
            raise self.refuse(raw)
        names = tuple(map(Text().parse, items))
        commonest, count = Counter(names).most_common(1)[0]
        if count > 1 and not self.repeats:
            raise StackError(f"has '{commonest}' twice. Remove one.")
        return names

    def describe(self) -> str:
        return "a list of names"


@dataclass(frozen=True)
class JointNames(Names):
    """Names that must be joints of the robot."""

    def describe(self) -> str:
        return "a list of joint names"


@dataclass(frozen=True)
class Axes(Kind):
    """Some of x y z rx ry rz, in the order given."""

    options: tuple[str, ...] = AXES

    def parse(self, raw: Any) -> tuple[str, ...]:
        items = _items(raw) if isinstance(raw, str) else raw
        items = items if isinstance(items, list | tuple) else [items]
        # ROS reads a bare y as true.
        words = ["y" if str(item).lower() == "true" else str(item).lower() for item in items]
        split = [axis for word in words for axis in re.findall(r"r?[xyz]|\S+", word)]
        return Names().parse([Choice(*self.options).parse(axis) for axis in split])

    def describe(self) -> str:
        return "some of " + " ".join(self.options)


def _items(text: str) -> list[str]:
    return [item.strip("'\"") for item in re.split(r"[\s,]+", text.strip("[] \n")) if item]
