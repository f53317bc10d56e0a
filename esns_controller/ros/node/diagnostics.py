"""Says on /diagnostics what the node is doing, and why each priority is as slow as it is."""

import time
from collections.abc import Iterator, Mapping, Sequence

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from esns_controller.control import SLOWED, PriorityStatus
from esns_controller.ros.beside.driver import LoopDriver
from esns_controller.ros.driving.driver import Driver, Phase
from esns_controller.ros.logger import Logger
from esns_controller.ros.node.wrenches import wrench_values

REPORT_PERIOD = 0.5  # s
_REMINDER = 60.0  # s between two lines in the log for a warning that lasts
_OK, _WARN, _ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR


class CycleTimes:
    """Of the cycles since the last report: from waking up to the command being out."""

    def __init__(self) -> None:
        self._restart()

    def _restart(self) -> None:
        self._count, self._total, self._worst, self._since = 0, 0.0, 0.0, time.monotonic()

    def add(self, count: int, total: float, worst: float) -> None:
        self._count += count
        self._total += total
        self._worst = max(self._worst, worst)

    def take(self) -> dict[str, str]:
        values = {
            "rate (Hz)": f"{self._count / (time.monotonic() - self._since):.0f}",
            "cycle time, mean (ms)": f"{1e3 * self._total / max(self._count, 1):.3f}",
            "cycle time, worst (ms)": f"{1e3 * self._worst:.3f}",
        }
        self._restart()
        return values


class Diagnostics:
    def __init__(self, node: Node) -> None:
        self._node, self._name = node, node.get_fully_qualified_name().lstrip("/")
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._logger, self.cycle_times = Logger(node), CycleTimes()

    def publish(
        self, driver: Driver | LoopDriver | None, warnings: Sequence[str], more: Mapping[str, str]
    ) -> Iterator[None]:
        """Yields wherever a cycle may cut in."""
        values, hardware = self.cycle_times.take() | dict(more), ""
        priorities: Sequence[PriorityStatus] = ()
        level, summary = _OK, "unconfigured"
        if driver is not None:
            level, summary = self._condition(driver)
            hardware = driver.controller.robot.description.name
            values["state age (s)"] = f"{driver.state_age:.4f}"
            core = driver.controller.core
            values["speed override"] = f"{core.speed_override:g}"
            values["speed scaling"] = f"{core.speed_scaling:g}"
            if driver.is_measuring:
                values |= wrench_values(driver.controller)
            if driver.phase is Phase.RUNNING:
                status = driver.controller.status()
                priorities = status.priorities
                unmet = status.unmet_limits.items()
                past = (f"past {name} by {by:.3g}" for name, by in unmet)
                warnings = [*warnings, *status.warnings, *past]
                if status.warnings:
                    self._logger.warning(" ".join(status.warnings), every=_REMINDER)
        yield
        values = {"state": driver.phase.value if driver else summary, **values}
        level = max(level, _WARN) if warnings else level
        statuses = [self._status("controller", level, "; ".join([summary, *warnings]), values)]
        for priority in priorities:
            yield
            statuses.append(self._priority_status(priority))
        for entry in statuses:
            entry.hardware_id = hardware
        yield
        message = DiagnosticArray(status=statuses)
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)

    def _condition(self, driver: Driver | LoopDriver) -> tuple[bytes, str]:
        if driver.fault:
            remedy = "Activate the node" if driver.releasing else f"Call /{self._name}/resume"
            return _ERROR, f"stopped: {driver.fault}. {remedy} to go on"
        if driver.phase is Phase.WAITING:
            return _WARN, f"waiting: {driver.hindrance() or 'for the next state'}"
        return _OK, driver.phase.value

    def _priority_status(self, priority: PriorityStatus) -> DiagnosticStatus:
        reasons = ", ".join(priority.slowed_by)
        values = {
            "scale": f"{priority.scale:.4f}",
            **{f"error.{task}": f"{error:.6f}" for task, error in priority.errors.items()},
            "slowed by": reasons,
            "blocked": str(priority.blocked).lower(),
        }
        summary = "at full speed" if priority.scale >= SLOWED else "slowed"
        summary = priority.hindrance or summary
        if priority.detours:
            values |= {f"detour.{task}": phase for task, phase in priority.detours.items()}
            phases = [f"{task}: {phase}" for task, phase in priority.detours.items()]
            summary = "; ".join([summary, *phases] if reasons else phases)
        return self._status(f"priority {priority.priority}", _OK, summary, values)

    def _status(
        self, part: str, level: bytes, summary: str, values: Mapping[str, str]
    ) -> DiagnosticStatus:
        pairs = [KeyValue(key=key, value=value) for key, value in values.items()]
        name = f"{self._name}: {part}"
        return DiagnosticStatus(name=name, level=level, message=summary, values=pairs)
