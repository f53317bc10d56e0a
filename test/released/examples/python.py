from esns_controller import Controller, load_stack

controller = Controller.from_file("iiwa_walls")
command = controller.reset(controller.initial_position)
for cycle in range(400):
    controller.set_target("hand", velocity=[0, 0.05, 0, 0, 0, 0])
    command = controller.step(command.position, command.velocity, 0.001)
    if cycle == 200:  # move a wall in while the robot moves
        nearer = {"tasks.box.limits.position.upper": [0.7, 0.015, 0.75]}
        successor = controller.successor(load_stack("iiwa_walls", nearer))
        successor.take_over(controller)
        controller = successor
assert 0.01 < controller.tasks["hand"].value[1] < 0.015

# my_package/rise.py
from esns_controller import Motion, Quantity, TaskSettings
from esns_controller.settings import FrameName, setting


class Rise(Quantity):
    class Settings(TaskSettings):
        frame: str = setting(FrameName(), "The upper frame.")
        above: str = setting(FrameName(), "The lower frame.")

    unit = "m"

    def setup(self):
        with self.reading("frame"):  # an error here names the key and its line
            self.upper = self.robot.frame(self.settings.frame)
        with self.reading("above"):
            self.lower = self.robot.frame(self.settings.above)
        return ["rise"]

    def evaluate(self, with_drift):
        z = slice(2, 3)
        return Motion(
            value=(self.upper.pose().translation - self.lower.pose().translation)[z],
            jacobian=(self.upper.jacobian() - self.lower.jacobian())[z],
            drift=(self.upper.drift() - self.lower.drift())[z],  # J' v, for second order
        )

from esns_controller import register_quantity

register_quantity("rise", Rise)
elbow_up = {"priority": 1, "quantity": "rise", "frame": "elbow", "above": "tool"}
elbow_up["limits.position.lower"] = 0.3
controller = Controller.from_file("iiwa_walls", {f"tasks.up.{k}": v for k, v in elbow_up.items()})
command = controller.reset(controller.initial_position)
for _ in range(2000):
    command = controller.step(command.position, command.velocity, 0.001)
assert controller.tasks["up"].value[0] > 0.299
