"""Stacks that between them use all of the core, and a run that Python and the driver both make."""

import functools
import os
import warnings

import numpy as np
from support.core_driver import numbers
from support.rig import HAND, POSTURE, make_controller, make_stack
from support.robots import DUAL_ARM, IIWA, IIWA_READY, PANDA, PANDA_SRDF, example_robot
from support.scenery import scene_tasks

from esns_controller import Controller, StackWarning
from esns_controller.robot.encoding import encode
from esns_controller.sim import IdealPlant

# For mutations. ESNS_MUTATION_SEEDS=1:100 searches further.
SEEDS = range(*map(int, os.environ.get("ESNS_MUTATION_SEEDS", "0:1").split(":")))
BOTH = {"frame": "left_tool", "relative_to": "right_tool"}
POINT = {"point": [0.1, 0.2, 0.3]}
OBSTACLES = {
    "ball": {"shape": "sphere", "size": 0.1, "position": [0.6, 0.3, 0.9], "movable": True},
    "crate": {
        "shape": "box",
        "size": [0.3, 0.2, 0.4],
        "position": [0.9, -0.9, 0.4],
        "movable": True,
    },
    "pole": {"shape": "capsule", "size": [0.05, 1.0], "position": [-1.6, 0, 1], "movable": True},
}
QUANTITIES = {
    "joints": {"joints": ["left_a3", "right_a2"]},
    "joint_combination": {"joints": ["left_a1", "right_a1"], "coefficients": [1, 1, 2, -0.5]},
    "frame": BOTH | {"axes": "ry z x"},
    "plane_distance": BOTH | POINT | {"normal": [1, 2, 3]},
    "point_distance": BOTH | POINT,
    "line_distance": BOTH | POINT | {"direction": [1, 2, 3]},
    "axis_angle": BOTH | POINT | {"axis": "x"},
    "center_of_mass": {"relative_to": "right_link_4", "axes": "z x"},
    "manipulability": {"frame": "left_tool"},
    "singularity_distance": {"frame": "right_tool", "relative_to": "right_link_1"},
    "gravity_effort": {"joints": ["left_a2", "right_a4"]},
    "body_distance": {"obstacles": OBSTACLES, "links": ["left_link_7", "right_link_6"]},
}


def bundled(name, level):
    overrides = {"control.level": level}
    if name == "dual_arm_teleop":  # its base takes no effort
        overrides["control.command"] = "position"
    if name == "iiwa_real":
        overrides |= {"robot.description": IIWA, "robot.initial_position": IIWA_READY}
    return Controller.from_file(name, overrides)


def every_quantity(level):
    """Each is tracked and bounded, on two arms whose base is only reported."""
    limits = {"limits": {"velocity": 0.5}, "target": {"source": "input", "smoothing": 0.05}}
    tasks = {
        name: {"priority": 1 + index // 3, "quantity": name} | limits | settings
        for index, (name, settings) in enumerate(QUANTITIES.items())
    }
    robot = {
        "description": DUAL_ARM,
        "joints": [f"{side}_a{number}" for side in ("left", "right") for number in range(1, 8)],
        "initial_position": [
            1.25,
            0.5,
            0.7,
            -1.7,
            1.3,
            -0.8,
            0,
            -1,
            0.3,
            -0.7,
            -1.2,
            -1.3,
            -0.8,
            0,
        ],
    }
    control = {"criterion": "manipulability", "criterion_frame": "right_tool", "weight": "inertia"}
    return make_controller(make_stack(tasks, level, robot, **control))


def panda(level):
    """Its links are hulls of meshes, and one finger mimics the other."""
    apart = {"priority": 1, "quantity": "body_distance", "limits": {"position": {"lower": 0.02}}}
    apart |= {"obstacles": OBSTACLES, "srdf": str(example_robot(PANDA_SRDF))}
    hand = HAND | {"priority": 2, "frame": "panda_hand_tcp"}
    ready = [0, -0.8, 0, -2.3, 0, 1.5, 0.8, 0.02]
    robot = {"description": str(example_robot(PANDA)), "initial_position": ready}
    return make_controller(make_stack({"apart": apart, "hand": hand}, level, robot))


def paths(level):
    """Trajectories that end or repeat within a short run, for a target and for a limit."""
    line = {"source": "line", "by": [0.02], "duration": 0.1}
    points = {"source": "waypoints", "positions": [0, 0.1, 0, 0, 0.1, 0.1], "relative": True}
    tasks = {
        "floor": {"priority": 1, "quantity": "plane_distance", "frame": "elbow"}
        | {"normal": [0, 0, 1], "limits": {"position": {"lower": 0.1}, "motion": line}},
        "hand": HAND | {"target": points | {"durations": [0.02, 0.03], "repeat": True}},
        "posture": POSTURE,
    }
    control = {"criterion": "joint_centring", "weight": [1, 2, 3, 4, 3, 2, 1], "shaping": "paper"}
    return make_controller(make_stack(tasks, level, **control))


def detour(level, **limits):
    """A pole stands between the joints and their target, and a hand has one out of reach."""
    start, goal = ([side, 1.4, 0.0, -0.3, 0.0, 0.3, 0.0] for side in (-0.6, 0.6))
    pole = OBSTACLES["pole"] | {"position": [0.35, 0, 0.5]}
    apart = {"priority": 1, "quantity": "body_distance", "obstacles": {"pole": pole}}
    arm = {"priority": 2, "quantity": "joints", "joints": ["a1", "a2", "a3", "a4"]}
    far = {"source": "fixed", "position": [2.0, 0, 0], "detour": True}
    tasks = {
        "apart": apart | {"limits": {"position": {"lower": 0.03}}},
        "arm": arm | {"target": {"source": "fixed", "position": goal[:4], "detour": True}},
        "hand": HAND | {"priority": 3, "axes": "x", "target": far},
    }
    robot = {"initial_position": start, "limits": limits}
    return make_controller(make_stack(tasks, level, robot, rate=200))


def weighed(level):
    """Two tasks in conflict, under limits on the tool's speed, with a slow joint."""
    hand = HAND | {"limits": {"speed": 0.2, "angular_speed": 0.5}}
    tasks = {"hand": hand, "posture": POSTURE | {"priority": 1, "weight": 1e-3}}
    return make_controller(make_stack(tasks, level, {"limits": {"velocity": [0.01, *[1.7] * 6]}}))


def scenery(level, **settings):
    """The Panda's hulls, near a scene's own obstacles."""
    fixed = {name: own | {"movable": False} for name, own in OBSTACLES.items()}
    fixed["crate"]["position"] = [0.3, 0.25, 0.4]
    tasks = scene_tasks("panda_hand_tcp", obstacles=fixed, **settings)
    tasks["hand"]["target"] = {"source": "input", "detour": True}
    ready = [0, -0.8, 0, -2.3, 0, 1.5, 0.8, 0.02]
    robot = {"description": str(example_robot(PANDA)), "initial_position": ready}
    return make_controller(make_stack(tasks, level, robot))


def jerk(level):
    """A jerk limit that binds, with a floor close below and a limit on the hand's speed."""
    floor = {"priority": 1, "quantity": "frame", "frame": "tool", "axes": "z"}
    tasks = {
        "floor": floor | {"limits": {"position": {"lower": 0.45}}},
        "hand": HAND | {"priority": 2, "limits": {"speed": 0.05}},
        "posture": POSTURE,
    }
    return make_controller(make_stack(tasks, level, {"limits": {"jerk": 200.0}}))


def loaded(level, mass=2.0):
    """A payload that the robot's own compensation of gravity leaves to the command."""
    payload = {"frame": "tool", "mass": mass, "center_of_mass": [0.02, -0.03, 0.08]}
    payload |= {"inertia": [0.02, 0.001, -0.002, 0.03, 0.003, 0.025], "known_to_robot": False}
    tasks = {"hand": HAND, "posture": POSTURE}
    return make_controller(make_stack(tasks, level, {"payload": payload}, include_gravity=False))


def capped(level):
    tasks = {"hand": HAND, "posture": POSTURE}
    return make_controller(make_stack(tasks, level, {"limits": {"effort_rate": 500}}))


MADE_HERE = {
    scene.__name__: scene
    for scene in (every_quantity, panda, paths, detour, weighed, jerk, scenery, loaded, capped)
}


def scene(name, level):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", StackWarning)
        return MADE_HERE.get(name, functools.partial(bundled, name))(level)


def with_control(controller, **fields):
    """Its program's text, with other fields in the section "control"."""
    whole = controller.program.fields
    return encode(whole | {"control": whole["control"] | fields})


class Script:
    """Runs a controller on an ideal robot, and notes each call as an order for the driver.

    `commands` has the controller's command after each order.
    """

    def __init__(self, controller):
        self.controller, self.plant = controller, IdealPlant(controller)
        self.load = lambda velocity: (
            0.0
        )  # an effort on the joints that the controller is not told of
        self.orders, self.commands = [f"load {controller.program.text}"], [None]
        self.reset()

    def _note(self, *words):
        command = self.controller.core.command()
        effort = [] if command.effort is None else command.effort
        self.orders.append(" ".join(map(str, words)))
        self.commands.append(np.concatenate([command.position, command.velocity, effort]))

    def _state(self):
        return numbers(self.plant.position), numbers(self.plant.velocity)

    def _tasks(self):
        return enumerate(task for group in self.controller.program.groups for task in group)

    def reset(self):
        self.controller.reset(self.plant.position, self.plant.velocity)
        self._note("reset", *self._state())

    def step(self, cycles):
        self.feel()
        for _ in range(cycles):
            command = self.controller.step(self.plant.position, self.plant.velocity)
            self._note("step", *self._state())
            if command.effort is not None:
                command.effort += self.load(self.plant.velocity)
            self.plant.step(command, self.controller.period)

    def step_blind(self):
        self.plant.step(self.controller.step_blind(), self.controller.period)
        self._note("blind")

    def stop(self):
        self.controller.stop()
        self._note("stop")

    def override(self, share):
        self.controller.set_speed_override(share)
        self._note("override", share)

    def stop_from(self):
        self.controller.stop_from(self.plant.position, self.plant.velocity, "asked")
        self._note("stop_from", *self._state())

    def change(self):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", StackWarning)
            old, self.controller = self.controller, self.controller.successor(self.controller.stack)
        self.controller.take_over(old)
        self._note("change", self.controller.program.text)

    def send(self, distance=None, speed=None):
        """To every input: a goal this far away, or a twist that leaves a pose's turning held."""
        for index, task in self._tasks():
            if task.target is not None and task.settings.target.source == "input":
                first = np.arange(len(task.value)) < 3
                goal = None if distance is None else task.value + distance * first
                twist = None if speed is None else speed * first[: task.quantity.space.rate_size]
                self.controller.core.task(index).target.set(goal, twist, None)
                self._note("target", index, numbers(goal), numbers(twist))

    def send_trajectories(self, distance):
        """To every input: there and half the way back, too quickly."""
        for index, task in self._tasks():
            if task.target is not None and task.settings.target.source == "input":
                way = distance * (np.arange(len(task.value)) < 3)
                places = task.value + np.outer([0, 1, 0.5], way)
                course = self.controller.read_trajectory(task.name, [0, 0.15, 0.3], places)
                self.controller.start_trajectory(task.name, course)
                self._note("course", index, *(numbers(part.ravel()) for part in course[1:4]))

    def feel(self):
        for index, task in self._tasks():
            if task.compliance:
                reading, torques = np.array([3.0, -4, 5, 0, 0, 0]), self.plant.position
                self.controller.set_external_torques(task.name, torques)
                self.controller.zero_wrench(task.name)
                self.controller.set_wrench(task.name, reading)
                self.controller.set_target(task.name, wrench=reading, frame=task.settings.frame)
                sensed = torques[task.compliance.sensed_joints]
                self._note("feel", index, numbers(reading), numbers(sensed))

    def move_obstacles(self, position):
        for index, task in self._tasks():
            for number, name in enumerate(task.quantity.movables):
                self.controller.move_obstacle(task.name, name, position)
                self._note("obstacle", index, number, numbers(position))

    def report_joints(self, position):
        for index, name in enumerate(self.controller.reported_joints):
            self.controller.report_joints({name: position})
            self._note("report", index, position)
