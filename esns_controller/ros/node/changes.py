"""Keeps account of which of the node's parameters are in use, which wait, and why."""

from collections.abc import Callable, Collection
from typing import Any, TypeVar

from esns_controller.config import Stack, stack_to_parameters
from esns_controller.config.pending import Held, Settled, Values, applies, settle
from esns_controller.errors import StackError, suggest
from esns_controller.ros.process.stack_source import StackSource

T = TypeVar("T")
_AT_START = ("autostart", "robot.initial_position")


class Changes:
    """`stack` is the last one that was taken into use, and `held` is what it leaves out."""

    def __init__(self, source: StackSource) -> None:
        self._source, self.stack = source, source.stack()
        self._in_use = dict(source.values)
        self.held: list[Held] = []
        self._requests: list[set[str]] = []  # atomic ones
        self._never_applied: set[str] = set()
        self._set_while_inactive: set[str] = set()

    def add(self, values: Values, active: bool) -> None:
        """One request. None removes a setting."""
        for name, value in values.items():
            self._source.change(name, value)
        names = set(values)
        self._requests = [r - names for r in self._requests if len(r - names) > 1]
        self._requests += [names] if len(names) > 1 else []
        self._never_applied |= names
        if not active:
            self._set_while_inactive |= names

    def propose(self, build: Callable[[Stack], T]) -> Settled[tuple[Stack, T]]:
        """All that `build` accepts. It is in use only after `commit`."""

        def from_values(values: Values) -> tuple[Stack, T]:
            stack = self._source.stack(values)
            return stack, build(stack)

        defaults = stack_to_parameters(self.stack)
        settled = settle(self._in_use, self._source.values, from_values, defaults, self._requests)
        self.held = settled.held
        return settled

    def propose_start(self, build: Callable[[Stack], T]) -> Settled[tuple[Stack, T]]:
        """The robot may start again without what it has run without, but with no less."""
        settled = self.propose(build)
        for held in settled.held:
            if held.names & self._set_while_inactive:
                raise held.error
        return settled

    def commit(self, settled: Settled[tuple[Stack, Any]]) -> None:
        self.stack, self._in_use, waiting = settled.built[0], settled.values, self.waiting
        self._requests = [request for request in self._requests if request & waiting]
        self._never_applied = waiting | self._idle(self._in_use)
        self._set_while_inactive &= waiting

    @property
    def waiting(self) -> set[str]:
        return {name for held in self.held for name in held.names}

    @property
    def without_effect(self) -> set[str]:
        return self.waiting | self._idle(self._source.values)

    def warnings(self) -> list[str]:
        """A sentence for each accepted parameter that has no effect."""
        idle = sorted(self._idle(self._source.values) - self.waiting)
        reason = "has no effect with the task's present quantity and target source"
        return [*map(str, self.held), *(f"{name}: {reason}" for name in idle)]

    def remark(self, names: Collection[str]) -> str:
        """What whoever has just set these should know at once."""
        values, remarks = self._source.values, []
        for name in (name for name in names if name in values):
            section, task, *_ = [*name.split("."), ""]
            if name in _AT_START:
                remarks.append(f"{name} counts only when a process starts.")
            elif section != "tasks":
                continue
            elif task not in self.stack.tasks:
                remarks += self._new_task(task)
            elif not applies(name, values):
                remarks.append(f"{name} has no effect with this quantity and target source.")
            elif not self.stack.tasks[task].enabled and not name.endswith(".enabled"):
                remarks.append(f"Task '{task}' is switched off.")
        return " ".join(dict.fromkeys(remarks))

    def _new_task(self, task: str) -> list[str]:
        own = {n: v for n, v in self._source.values.items() if n.startswith(f"tasks.{task}.")}
        try:
            self._source.stack(own)
        except StackError:
            remedy = suggest(task, self.stack.tasks)
            return [f"Task '{task}' is new, and has no effect until it is whole. {remedy}"]
        return []

    def _idle(self, values: Values) -> set[str]:
        """Unlike these, the leftovers of an earlier quantity or source have had their effect."""
        return {n for n in self._never_applied if n in values and not applies(n, values)}
