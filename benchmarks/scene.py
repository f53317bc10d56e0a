"""A whole step with 400 distance rows in play, and the time to prepare a point cloud.

    python -m benchmarks.scene

docs/scene.md has the results.
"""

import functools
import itertools
import time
from collections.abc import Callable, Iterator

import numpy as np
import pinocchio as pin

from benchmarks.robots import ROBOTS
from benchmarks.timing import Summary, time_in_turns
from esns_controller import Controller
from esns_controller.config import stack_from_parameters

ROWS, CYCLES = 400, 1000
LIMIT, CELL = 0.05, 0.02  # m
TOUCHING = LIMIT + 3**0.5 / 2 * CELL  # from the robot to the centre of a cell at the limit
ARMS = {
    "iiwa": [0, 0.5, 0, -1.4, 0, 1.24, 0],
    "Panda with gripper": [0, -0.3, 0, -1.9, 0, 1.6, 0.8, 0.02],
}


def make_controller(arm: str, level: str, rows: int = ROWS) -> Controller:
    scene = {"quantity": "scene_distance", "rows": rows, "cloud.timeout": np.inf}
    tasks = {
        "scene": scene | {"limits.position.lower": LIMIT},
        "hand": {"quantity": "frame", "frame": ROBOTS[arm].tips[0], "target.source": "input"},
        "posture": {"quantity": "joints", "target.source": "fixed"},
    }
    given = ROBOTS[arm].parameters() | {"robot.initial_position": ARMS[arm], "control.level": level}
    for priority, (task, settings) in enumerate(tasks.items(), 1):
        own = settings | {"priority": priority}
        given |= {f"tasks.{task}.{key}": value for key, value in own.items()}
    controller = Controller(stack_from_parameters(given))
    controller.reset(controller.initial_position)
    return controller


def around(controller: Controller, least: float, most: float, count: int) -> np.ndarray:
    """Random centres of cells, of which those are kept that are so far from the robot."""
    points = CELL * (
        np.random.default_rng(0).integers([-20, -20, 0], [45, 20, 55], (count, 3)) + 0.5
    )
    gaps = np.full(count, np.inf)
    for body in controller.tasks["scene"].quantity.fields()["bodies"]:
        own, pose = body["envelope"], controller.robot.joint_poses[body["joint"]]
        for numbers in (body["placement"], own["pose"]):
            pose = pose * pin.SE3(numbers[:9].reshape(3, 3).T.copy(), numbers[9:])
        outside = np.abs((points - pose.translation) @ pose.rotation) - own["half"]
        gaps = np.minimum(gaps, np.linalg.norm(np.maximum(outside, 0), axis=1) - own["radius"])
    return points[(least < gaps) & (gaps < most)]


def tunnel(controller: Controller) -> None:
    """A cloud all round the arm, which leaves it 2 cm to move in."""
    controller.scene("scene").set_cloud(
        around(controller, TOUCHING + 0.02, TOUCHING + 0.06, 600_000)
    )


def cast(controller: Controller) -> None:
    """The same with no room at all, so that every row is at its limit or close to it."""
    controller.scene("scene").set_cloud(around(controller, TOUCHING, TOUCHING + 0.04, 600_000))


def table(controller: Controller) -> None:
    x, y = np.meshgrid(np.arange(0.25, 1, 0.01), np.arange(-0.6, 0.6, 0.01))
    height = controller.tasks["hand"].value[2] - 0.15
    controller.scene("scene").set_cloud(np.stack([x, y, 0 * x + height], axis=-1))


def boxes(controller: Controller) -> None:
    """As many as a scene takes, all round the arm."""
    scene, turns = controller.scene("scene"), np.random.default_rng(0).normal(size=(64, 4))
    scene.set_cloud(np.zeros((0, 3)))
    for number, point in enumerate(around(controller, LIMIT + 0.04, LIMIT + 0.05, 20_000)[:64]):
        scene.add(str(number), "box", [0.04, 0.03, 0.05], point, turns[number])


def time_steps(controller: Controller, furnish: Callable[[Controller], None]) -> str:
    """The hand is sent round a circle that the scene does not leave room for."""
    furnish(controller)
    centre, values, counts = (
        controller.tasks["hand"].value[:3],
        controller.tasks["scene"].limits.value,
        [],
    )

    def steps() -> Iterator[Callable[[], object]]:
        last = controller.reset(controller.initial_position)
        for cycle in range(CYCLES):
            if cycle % 200 == 0:
                angle = 2 * np.pi * cycle / CYCLES
                controller.set_target(
                    "hand", centre + 0.2 * np.array([np.cos(angle), np.sin(angle), -1])
                )
            yield functools.partial(controller.step, last.position, last.velocity)
            last = controller.core.command()
            counts.append((np.sum(values < np.inf), np.sum(values < LIMIT + 0.01)))

    times = time_in_turns({"": steps}, CYCLES, passes=3, clock=time.thread_time_ns)[""]
    playing, near = np.median(counts, axis=0)
    return (
        f"{Summary.of(times)}   {playing:3.0f} rows, {near:3.0f} within 1 cm, out of work "
        f"{controller.core.cycles_out_of_work} times"
    )


def time_sifting(controller: Controller, count: int) -> float:
    """ms of CPU, for a floor and a wall of 3 m by 3 m."""
    points = np.random.default_rng(0).uniform(-1.5, 1.5, (count, 3)).astype(np.float32)
    points[: count // 2, 2], points[count // 2 :, 0] = -0.1, 0.9
    times = []
    for _ in range(5):
        began = time.thread_time()
        controller.scene("scene").set_cloud(points)
        times.append(time.thread_time() - began)
    return 1e3 * float(np.median(times))


def main() -> None:
    for arm, (furnish, rows), level in itertools.product(
        ARMS, [(tunnel, ROWS), (cast, ROWS), (table, 100), (boxes, ROWS)], ["velocity", "torque"]
    ):
        timed = time_steps(make_controller(arm, level, rows), furnish)
        print(f"{arm[:5]:5} {furnish.__name__:6} {level:8} {timed}", flush=True)
    for count in (640 * 480, 1_000_000):
        taken = time_sifting(make_controller("iiwa", "velocity"), count)
        print(f"sifting {count} points: {taken:.0f} ms")


if __name__ == "__main__":
    main()
