"""Small descriptions and stack files, written on the spot."""

import yaml
from support.robots import IIWA, IIWA_READY

LIMIT = '<limit lower="-2" upper="2" velocity="2" effort="200"/>'


def link(name, mass=1.0):
    return (
        f'<link name="{name}"><inertial><origin xyz="0.1 0.02 0" rpy="0.3 0 0.2"/>'
        f'<mass value="{mass}"/>'
        '<inertia ixx="0.02" iyy="0.03" izz="0.04" ixy="0.001" ixz="0" iyz="0"/></inertial></link>'
    )


def joint(name, parent, child, axis="0 1 0", kind="revolute", inside=LIMIT):
    return (
        f'<joint name="{name}" type="{kind}"><parent link="{parent}"/><child link="{child}"/>'
        f'<origin xyz="0.3 0 0.1" rpy="0.1 0 0.2"/><axis xyz="{axis}"/>{inside}</joint>'
    )


def write_urdf(path, *parts):
    path.write_text(f'<robot name="small">{"".join(parts)}</robot>', encoding="utf-8")
    return str(path)


def write_awkward_arm(folder):
    """A root called world, and a slider, an endless joint and a mimic joint in one chain."""
    mimic = f'{LIMIT}<mimic joint="shoulder" multiplier="-0.5" offset="0.2"/>'
    return write_urdf(
        folder / "awkward.urdf",
        *map(link, ("world", "a", "b", "c", "d", "tool")),
        joint("shoulder", "world", "a"),
        joint("slider", "a", "b", "1 0 0", "prismatic"),
        joint("spinner", "b", "c", "0 0 1", "continuous"),
        joint("follower", "c", "d", inside=mimic),
        joint("wrist", "d", "tool"),
    )


def write_stack(path, tasks, robot=None, **sections):
    robot = robot or {"description": IIWA, "initial_position": IIWA_READY}
    parameters = {"robot": robot, "tasks": tasks, **sections}
    path.write_text(yaml.safe_dump({"/**": {"ros__parameters": parameters}}), encoding="utf-8")
    return str(path)


def write_four_joint_arm(folder):
    """A turning base and three parallel joints. Returns the stack's `robot` section."""
    places = [
        ("0 0 1", "0 0 0.1"),
        ("0 1 0", "0 0 0.05"),
        ("0 1 0", "0 0 0.3"),
        ("0 1 0", "0.3 0 0"),
    ]
    links = ["base", "turret", "upper", "lower", "tool"]
    joints = (
        f'<joint name="j{i + 1}" type="revolute"><parent link="{links[i]}"/>'
        f'<child link="{links[i + 1]}"/><origin xyz="{at}"/><axis xyz="{axis}"/>{LIMIT}</joint>'
        for i, (axis, at) in enumerate(places)
    )
    urdf = write_urdf(folder / "four.urdf", *map(link, links), *joints)
    return {"description": urdf, "initial_position": [0.0, 0.2, 0.1, 0.3]}
