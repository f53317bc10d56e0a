"""Runs one job in Gazebo's server, with the Controller in its steps. See `in_gazebo.py`.

The commands reach the joints as in gz_ros2_control 2.0, from what the description says alone.
"""

import json
import sys
from pathlib import Path
from xml.etree import ElementTree

# Last on the path, so that its NumPy does not replace ours. But loaded first, as it needs newer
# libraries than the system's, which Pinocchio would bring in.
sys.path.append(sys.argv[2])
import gz.math8  # noqa: F401 its types are in sim9's signatures
import gz.sim9 as sim
import numpy as np

from esns_controller.config import stack_from_parameters
from esns_controller.control import Controller

SECOND = 10**9  # ns
ACTIVATION = SECOND // 100


class Joint:
    """One entry of the ros2_control element."""

    def __init__(self, element, urdf):
        self.name = element.get("name")
        command = element.find("command_interface")
        self.interface = None if command is None else command.get("name")
        states = element.findall("state_interface")
        self.initial = {state.get("name"): float(state.findtext("param")) for state in states}
        self.command, self.is_claimed = self.initial.get(self.interface), False
        self.position, self.velocity = self.initial["position"], 0.0
        self.has_force = False  # the first write only makes room for it
        mimic = urdf.find(f"joint[@name='{self.name}']/mimic")
        self.mimic = None if element.get("mimic") == "false" else mimic


class Manager:
    def __init__(self, job, urdf):
        self.rate, self.events = job["update_rate"], job["events"]
        self.gain = float(urdf.findtext("gazebo/plugin/position_proportional_gain", "0.1"))
        joints = (Joint(element, urdf) for element in urdf.findall("ros2_control/joint"))
        self.joints = {joint.name: joint for joint in joints}
        self.controller = Controller(stack_from_parameters(job["stack"]))
        self.claimed = [self.joints[name] for name in self.controller.joint_names]
        self.delayed = [None] * job["delay"]
        self.rows, self.handles, self.now, self.cycled_at = [], {}, 0, 0
        self.failure = None

    def guarded(self, callback):
        """An exception must not cross Gazebo's threads."""

        def call(info, world):
            try:
                self.failure or callback(info, world)
            except Exception as error:
                self.failure = error

        return call

    def load(self, world):
        model = sim.Model(sim.World(sim.world_entity(world)).model_by_name(world, "robot"))
        for name, joint in self.joints.items():
            self.handles[name] = handle = sim.Joint(model.joint_by_name(world, name))
            assert handle.valid(world), f"Gazebo has no joint {name}"
            handle.enable_position_check(world, True)
            handle.enable_velocity_check(world, True)
            if joint.interface:
                handle.reset_position(world, [joint.position])
                handle.reset_velocity(world, [0.0])  # Gazebo then skips this step's command

    def write(self, info, world):
        if not self.handles:
            self.load(world)
        for name, joint in self.joints.items():
            handle = self.handles[name]
            if joint.mimic is not None:
                leader = self.handles[joint.mimic.get("joint")].position(world) or [0.0]
                wanted = leader[0] * float(joint.mimic.get("multiplier", 1))
                error = wanted - (handle.position(world) or [0.0])[0]
                handle.set_velocity(world, [error * self.rate])
            elif not joint.is_claimed:
                joint.interface and handle.set_velocity(world, [0.0])
            elif joint.interface == "effort":
                handle.set_force(world, [joint.command if joint.has_force else 0.0])
                joint.has_force = True
            elif joint.interface == "velocity":
                handle.set_velocity(world, [joint.command])
            else:
                error = joint.command - joint.position
                handle.set_velocity(world, [self.gain * error * self.rate])

    def read_and_update(self, info, world):
        # Python is told the time in whole microseconds, so the steps are counted.
        self.now = info.iterations * self.step
        elapsed = self.now - self.cycled_at
        if elapsed < SECOND // self.rate:
            return
        self.cycled_at = self.now
        if self.now < ACTIVATION:
            return
        for name, joint in self.joints.items():
            (joint.position,) = self.handles[name].position(world)
            (joint.velocity,) = self.handles[name].velocity(world)
        states = [(joint.position, joint.velocity) for joint in self.joints.values()]
        self.rows.append([self.now / SECOND, *np.transpose(states).ravel()])
        self.update(elapsed / SECOND)

    def update(self, elapsed):
        controller = self.controller
        q, v = np.transpose([(joint.position, joint.velocity) for joint in self.claimed]).copy()
        if len(self.rows) > 1:
            command = controller.step(q, v, elapsed)
        else:  # as the plugin does, it goes on from the position command that it finds
            found = [j.command if j.interface == "position" else j.position for j in self.claimed]
            command = controller.reset(found)
        while self.events and self.events[0][0] * SECOND <= self.now:
            _, method, *arguments = self.events.pop(0)
            getattr(controller, method)(*arguments)
        self.delayed.append(command)
        if (command := self.delayed.pop(0)) is not None:
            values = getattr(command, self.claimed[0].interface).tolist()
            for joint, value in zip(self.claimed, values, strict=True):
                joint.command, joint.is_claimed = value, True


def main(folder):
    job = json.loads((folder / "job.json").read_text())
    urdf = ElementTree.fromstring(job["urdf"])
    manager = Manager(job, urdf)
    urdf.remove(urdf.find("gazebo/plugin[@filename='gz_ros2_control-system']/.."))
    (folder / "robot.urdf").write_text(ElementTree.tostring(urdf, encoding="unicode"))
    world = ElementTree.fromstring(job["world"])
    world.find("world/physics/real_time_factor").text = "0"  # as fast as it can
    robot = ElementTree.SubElement(world.find("world"), "include")
    ElementTree.SubElement(robot, "uri").text = str(folder / "robot.urdf")
    ElementTree.SubElement(robot, "name").text = "robot"
    (folder / "world.sdf").write_text(ElementTree.tostring(world, encoding="unicode"))
    manager.step = int(float(world.findtext("world/physics/max_step_size")) * SECOND)

    fixture = sim.TestFixture(str(folder / "world.sdf"))
    fixture.on_pre_update(manager.guarded(manager.write))
    fixture.on_post_update(manager.guarded(manager.read_and_update))
    fixture.finalize()
    controller = manager.controller
    while manager.now < job["seconds"] * SECOND:
        assert fixture.server().run(True, 250, False) and manager.handles, "the world did not load"
        if manager.failure:
            raise manager.failure
        paths = controller.trajectories
        if paths and (controller.stopped_by or all(path.finished for path in paths)):
            break
    result = {
        "joints": list(manager.joints),
        "last_command": [joint.command for joint in manager.claimed],
        "stopped_by": controller.stopped_by,
        "finished": all(path.finished for path in controller.trajectories),
    }
    np.save(folder / "rows.npy", manager.rows)
    (folder / "result.json").write_text(json.dumps(result))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
