"""How packages are found without ROS, and the limits within which xacro runs."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from esns_controller import StackError
from esns_controller.packages import find_package, resolve
from esns_controller.robot import RobotSettings, load_description, xacro_runner

OPEN = '<robot name="r" xmlns:xacro="http://www.ros.org/wiki/xacro">'


def package(folder, name):
    (folder / "urdf").mkdir(parents=True)
    manifest = f"<package><!-- <name>old</name> -->\n<name> {name} </name></package>"
    (folder / "package.xml").write_text(manifest)
    return folder


def load(folder, body, **arguments):
    (folder / "r.xacro").write_text(f"{OPEN}{body}</robot>")
    settings = RobotSettings(description=str(folder / "r.xacro"), xacro_arguments=arguments)
    return load_description(settings)


@pytest.mark.parametrize(
    ("own", "other"),
    [
        ("Arm-main", "Hand-main"),
        ("Arm", "Hands/two_fingers"),
        ("hand/arm", "hand/hand"),
        ("ws/src/makers/arms/arm", "ws/src/others/hands/Hand"),
    ],
)
def test_a_package_is_found_by_its_manifest_beside_the_file(tmp_path, own, other):
    arm, hand = package(tmp_path / own, "arm_description"), package(tmp_path / other, "hand")
    assert resolve("package://arm_description/urdf", arm / "urdf") == arm / "urdf"
    (hand / "h.xacro").write_text(f'{OPEN}<link name="palm"/></robot>')
    assert load(arm / "urdf", '<xacro:include filename="$(find hand)/h.xacro"/>').root == "palm"


def test_a_manifest_wins_over_a_folders_name_and_an_install_over_both(tmp_path, monkeypatch):
    package(tmp_path / "hand", "other")
    assert find_package("hand", tmp_path) == tmp_path / "hand"
    true = package(tmp_path / "Clone", "hand")
    assert find_package("hand", tmp_path) == true
    (tmp_path / "install/share/hand").mkdir(parents=True)
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path / "install"))
    assert find_package("hand", tmp_path) == tmp_path / "install/share/hand"


def test_two_copies_are_refused_and_a_distant_one_is_not_taken(tmp_path, monkeypatch):
    copies = [package(tmp_path / "old" / name, "twice") for name in "AB"]
    with pytest.raises(StackError, match=r"both in .*A and in .*B"):
        find_package("twice", tmp_path)
    (copies[0] / "COLCON_IGNORE").touch()
    assert find_package("twice", tmp_path) == copies[1]
    assert find_package("twice", package(tmp_path / "new/arm", "arm")) is None
    monkeypatch.setenv("ROS_PACKAGE_PATH", str(tmp_path))
    assert find_package("twice") == copies[1]


def test_an_included_file_or_variable_that_changes_is_read_again(tmp_path, monkeypatch):
    for name, prefix in ("ax", "bx", "by"):
        monkeypatch.setenv("PREFIX", prefix)
        (tmp_path / "p.xacro").write_text(f'{OPEN}<link name="$(env PREFIX){name}"/></robot>')
        assert load(tmp_path, '<xacro:include filename="p.xacro"/>').root == prefix + name


def test_an_argument_that_the_file_does_not_take_is_reported(tmp_path):
    body = '<xacro:arg name="prefix" default=""/><link name="$(arg prefix)$(arg tip)"/>'
    (warning,) = load(tmp_path, body, tip="a", prefx="b").warnings
    assert warning.key == "robot.xacro_arguments.prefx" and "mean 'prefix'" in warning.problem
    assert load(tmp_path, '<link name="a"/>', tip="a").warnings
    with pytest.raises(StackError, match=r"tip.*robot\.xacro_arguments"):
        load(tmp_path, body)


TWICE = """<xacro:macro name="m" params="n"><xacro:if value="${n}">
<xacro:m n="${n - 1}"/><xacro:m n="${n - 1}"/></xacro:if></xacro:macro><xacro:m n="60"/>"""


@pytest.mark.parametrize(
    ("body", "limit"),
    [
        (TWICE, "1 s"),
        ('<link name="${9 ** 9 ** 9}"/>', "1 s"),
        ("<link name=\"${'a' * 10 ** 10}\"/>", "512 MiB of memory"),
        ("<link name=\"${'a' * 10 ** 7}\"/>", "8 MiB of output"),
        ('<xacro:macro name="m"><xacro:m/></xacro:macro><xacro:m/>', "nested macros"),
        ('<xacro:include filename="r.xacro"/>', "nested macros"),
    ],
    ids=["macros", "arithmetic", "memory", "output", "recursion", "include"],
)
def test_a_xacro_file_without_end_is_refused_in_any_thread(tmp_path, monkeypatch, body, limit):
    if limit == "1 s":
        monkeypatch.setattr(xacro_runner, "MOST_SECONDS", 1)
    with (
        ThreadPoolExecutor() as pool,
        pytest.raises(StackError, match=f"r.xacro.*limit of {limit}"),
    ):
        pool.submit(load, tmp_path, body).result()
