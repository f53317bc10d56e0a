"""A controller and a plant in closed loop."""

import itertools
import sys
from collections.abc import Callable

from tqdm import tqdm

from esns_controller.control import Controller
from esns_controller.errors import EsnsError, StateError
from esns_controller.sim.endings import Ending, default_ending
from esns_controller.sim.log import Log
from esns_controller.sim.plant import IdealPlant, Plant
from esns_controller.sim.recorder import Recorder
from esns_controller.sim.sensors import ForceSensors
from esns_controller.sim.surroundings import leading_time

MOST_NUMBERS = 100_000_000  # recorded in one run: 800 MB
INTERRUPTED = "interrupted"
_QUIET_TIME = 2.0  # s before a progress bar appears


def simulate(
    controller: Controller,
    plant: Plant | None = None,
    duration: float | None = None,
    earliest_end: float = 0.0,
    *,
    each_cycle: Callable[[float], None] | None = None,
    progress: str | None = None,
    interrupted: Callable[[], bool] = lambda: False,
) -> Log:
    """Resets the controller at the plant's position and runs the two, at `control.rate`.

    Without a `duration`, it ends with the trajectories or, if there are none, at rest, but not
    before `earliest_end`. Any run ends once a stop has braked the robot, or on Ctrl-C; the log's
    `stopped_by` then says why.

    `each_cycle(time)` is called after each step, and after the plant's wrenches are reported.
    `progress` labels a bar shown on long runs.
    `interrupted()` is asked after each step, and ends the run as Ctrl-C does.
    """
    plant, dt = plant or IdealPlant(controller), controller.period
    controller.reset(plant.position)
    recorder, sensors = Recorder(controller), ForceSensors(controller)
    sensors.report(plant)
    earliest_end = max(earliest_end, leading_time(controller.stack.simulation))
    ending = default_ending(controller, earliest_end) if duration is None else Ending(duration)
    longest = MOST_NUMBERS / len(recorder.names) * dt
    if ending.duration > longest:
        raise EsnsError(
            f"a run of {ending.duration:g} s is too long to record. "
            f"Give a duration below {longest:.0f} s."
        )
    bar = _progress_bar(progress, ending.duration)
    try:
        for cycle in itertools.count():
            time = cycle / controller.stack.control.rate
            command = controller.step(plant.position, plant.velocity, dt)
            recorder.record(time, plant.position, plant.velocity, command)
            plant.step(command, dt)
            sensors.report(plant)
            if each_cycle is not None:
                each_cycle(time)
            if ending.reached(time + dt, plant.velocity) or controller.braked:
                break
            if interrupted():
                return recorder.log(INTERRUPTED)
            if time > longest:
                return recorder.log("the log is full")
            bar.update(min(ending.progress, ending.duration) - bar.n)
    except StateError as error:
        return recorder.log(f"the simulation diverged: {error}")
    except KeyboardInterrupt:
        return recorder.log(INTERRUPTED)
    finally:
        bar.close()
    return recorder.log(controller.stopped_by or ending.failure)


def _progress_bar(label: str | None, total: float) -> tqdm:
    return tqdm(
        desc=label,
        total=total,
        disable=label is None,
        delay=_QUIET_TIME,
        mininterval=0.2 if sys.stderr.isatty() else 5.0,
        leave=False,
        bar_format="{desc} {percentage:3.0f}% |{bar}| {remaining} left",
    )
