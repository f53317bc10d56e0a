"""The robots of the soak: ours, and four of the example-robot-data package."""

from collections.abc import Container
from dataclasses import dataclass, field
from importlib import metadata
from typing import Any


def example_robot(file: str) -> str:
    share = "cmeel.prefix/share/example-robot-data/robots"
    return str(metadata.distribution("example-robot-data").locate_file(f"{share}/{file}"))


@dataclass(frozen=True)
class Subject:
    file: str
    tips: tuple[str, ...]
    elbow: str
    settings: dict[str, Any] = field(default_factory=dict)
    # Joints that something else may move instead, and within which range.
    reported: dict[str, tuple[float, float]] = field(default_factory=dict)

    def parameters(self, without: Container[str] = ()) -> dict[str, Any]:
        ours = self.file.endswith(".xacro")
        path = f"package://esns_controller/urdf/{self.file}" if ours else example_robot(self.file)
        settings = {"description": path} | self.settings
        if without:
            settings["joints"] = [name for name in settings["joints"] if name not in without]
        return {f"robot.{key}": value for key, value in settings.items()}


def _arm(prefix: str) -> list[str]:
    return [f"{prefix}_{number}_joint" for number in range(1, 8)]


ROBOTS = {
    "iiwa": Subject("iiwa7.urdf.xacro", ("tool",), "elbow"),
    "dual arm": Subject(
        "dual_arm.urdf.xacro",
        ("left_tool", "right_tool"),
        "left_elbow",
        {
            "joints": [
                "base_x",
                "base_y",
                "base_yaw",
                *(f"{side}_a{n}" for side in ("left", "right") for n in range(1, 8)),
            ]
        },
        {"base_x": (-0.3, 0.3), "base_y": (-0.3, 0.3), "base_yaw": (-0.5, 0.5)},
    ),
    "UR5": Subject("ur_description/urdf/ur5_robot.urdf", ("tool0",), "forearm_link"),
    "Panda with gripper": Subject(
        "panda_description/urdf/panda.urdf", ("panda_hand_tcp",), "panda_link4"
    ),
    "TIAGo on its base": Subject(
        "tiago_description/robots/tiago_no_hand.urdf",
        ("arm_tool_link",),
        "arm_4_link",
        {
            "mobile_base": True,
            "joints": ["base_x", "base_y", "base_yaw", "torso_lift_joint", *_arm("arm")],
        },
        {"torso_lift_joint": (0.0, 0.35)},
    ),
    "Talos upper body": Subject(
        "talos_data/robots/talos_reduced.urdf",
        ("arm_left_7_link", "arm_right_7_link"),
        "arm_left_4_link",
        {"joints": ["torso_1_joint", "torso_2_joint", *_arm("arm_left"), *_arm("arm_right")]},
        {"torso_1_joint": (-0.6, 0.6), "torso_2_joint": (-0.2, 0.4)},
    ),
}
