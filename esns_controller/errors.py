"""The errors that the package raises on purpose. Each says what is wrong and what to do."""

import difflib
from collections.abc import Iterable
from typing import TypeVar

_MOST_NAMES_LISTED = 24


class EsnsError(Exception):
    """Base of every error that is the input's fault, not the package's."""


class Finding(Exception):
    """Something about a stack file, parameter or robot description.

    `key` is the dotted name of the setting; `file` and `line` are filled in where they are known.
    """

    def __init__(self, problem: str, key: str = "", file: str = "", line: int = 0) -> None:
        super().__init__(problem)
        self.problem, self.key, self.file, self.line = problem, key, file, line
        self.complete = False  # set once `key` is the whole dotted name

    def under(self: "_F", prefix: str) -> "_F":
        """This finding with its key placed inside the section `prefix`."""
        if not self.file and not self.complete:
            self.key = ".".join(part for part in (prefix, self.key) if part)
        return self

    def __str__(self) -> str:
        place = f"{self.file}:{self.line}" if self.file and self.line else self.file
        return ": ".join(part for part in (place, self.key, self.problem) if part)


_F = TypeVar("_F", bound=Finding)


class StackError(Finding, EsnsError, ValueError):
    """It is wrong, and cannot be used."""


class StackWarning(Finding, UserWarning):
    """It can be used, but will not do what its author is likely to expect."""


class TargetError(EsnsError, ValueError):
    """A target was refused. The last good one stays."""


class StateError(EsnsError, ValueError):
    """A measured state or time step cannot be used."""


class ControllerError(EsnsError, RuntimeError):
    """A running controller refused a call or could not fulfil it. `blocked` is for a target."""

    def __init__(self, reason: str, blocked: bool = False) -> None:
        super().__init__(reason)
        self.blocked = blocked


def suggest(name: str, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest known one, or else the known ones."""
    names = {candidate.lower(): candidate for candidate in known}
    if nearest := difflib.get_close_matches(name.lower(), names, n=1):
        return f"Did you mean '{names[nearest[0]]}'?"
    listed = list(names.values())
    more = ", ..." if len(listed) > _MOST_NAMES_LISTED else ""
    return f"Choose from: {', '.join(listed[:_MOST_NAMES_LISTED]) or '(none)'}{more}."
