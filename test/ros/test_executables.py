"""Starting with bad input."""

import importlib.util

import pytest
from support.ros_processes import Process

from esns_controller.files import bundled_stacks
from esns_controller.ros.topics import topic_token

GOOD = bundled_stacks()["iiwa_real"].read_text()
LBR = "    outputs: {arm: {kind: lbr_torque, topic: torque}}\n    control:\n      level: torque\n"
BAD_FILES = {
    "frame": (
        GOOD.replace("frame: tool", "frame: tol"),
        "tasks.hand.frame",
        "Did you mean 'tool'?",
    ),
    "key": (GOOD.replace("gain: 3.0", "gian: 3.0"), "tasks.hand.gian", "Did you mean 'gain'?"),
    "topic": (GOOD.replace("rate: 100", "command_topic: a b"), "control.command_topic", "letters"),
    "lbr": (GOOD.replace("    control:\n", LBR), "outputs.arm.kind", "lbr_fri_idl"),
}


@pytest.mark.parametrize("case", BAD_FILES)
def test_a_wrong_stack_gets_one_line_with_file_key_and_remedy(tmp_path, case):
    if case == "lbr" and importlib.util.find_spec("lbr_fri_idl"):
        pytest.skip("lbr_fri_idl is installed")
    text, key, remedy = BAD_FILES[case]
    (tmp_path / "stack.yaml").write_text(text)
    node = Process(tmp_path, "node", "--params-file", tmp_path / "stack.yaml")
    assert node.wait() == 2, node.output
    (line,) = node.output.splitlines()
    assert f"{tmp_path / 'stack.yaml'}:" in line
    assert key in line
    assert remedy in line


@pytest.mark.parametrize(
    ("program", "arguments", "remedy"),
    [
        ("node", [], "-p stack:="),
        ("watchdog", ["--params-file", "absent.yaml"], "absent.yaml: cannot be read"),
        ("sim_robot", ["-p", "stack:=iiwa_str"], "Did you mean 'iiwa_star'?"),
    ],
)
def test_a_missing_stack_gets_the_remedy(tmp_path, program, arguments, remedy):
    process = Process(tmp_path, program, *arguments)
    assert process.wait() == 2, process.output
    assert remedy in process.output
    assert "Traceback" not in process.output


@pytest.mark.parametrize(
    ("name", "token"),
    [
        ("hand", "hand"),
        ("épaule gauche", "epaule_gauche"),
        ("2nd/arm", "_2nd_arm"),
        ("手", "u624b"),
    ],
)
def test_any_task_name_gives_a_topic(name, token):
    assert topic_token(name) == token
