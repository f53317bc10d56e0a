<?xml version="1.0"?>
<!--
  Two iiwa 7 arms on an omnidirectional base: the 17 joints of the third experiment in
  arXiv 2204.03974. The base's ranges and speeds are the paper's. The paper gives no mounting for
  the arms, so this one is fitted to its starting elbow and hand positions. The base's size, mass
  and force limits are plausible values, not those of a real vehicle.
-->
<robot name="dual_arm" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <!-- The ranges of the base, in m and rad. -->
  <xacro:arg name="base_x_lower" default="-0.1"/>
  <xacro:arg name="base_x_upper" default="0.15"/>
  <xacro:arg name="base_y_lower" default="0.0"/>
  <xacro:arg name="base_y_upper" default="0.75"/>
  <xacro:arg name="base_yaw_lower" default="-0.5"/>
  <xacro:arg name="base_yaw_upper" default="0.5"/>

  <xacro:include filename="iiwa.xacro"/>
  <xacro:include filename="base.xacro"/>

  <!-- side: 1 for the left arm, -1 for the right. It leans 45 degrees forward and 30 outward. -->
  <xacro:macro name="arm" params="prefix side">
    <xacro:iiwa model="iiwa7" parent="base_link" prefix="${prefix}">
      <origin xyz="0.126 ${side * 0.528} 0.674" rpy="0 ${radians(-45)} ${radians(side * -150)}"/>
    </xacro:iiwa>
  </xacro:macro>

  <xacro:macro name="pedestal" params="side">
    <visual>
      <origin xyz="0.077 ${side * 0.5} 0.617" rpy="0 ${radians(45)} ${radians(side * 30)}"/>
      <geometry><cylinder radius="0.1" length="0.16"/></geometry>
      <material name="graphite"/>
    </visual>
  </xacro:macro>

  <link name="world"/>
  <xacro:carriage name="base_x_link"/>
  <xacro:carriage name="base_y_link"/>
  <link name="base_link">
    <xacro:inertia body="${dict(mass=150, com=[-0.1, 0, 0.3], moments=[23.5, 10, 25.5], products=[0, 0, 0])}"/>
    <xacro:block size="0.7 1.24 0.12" xyz="-0.1 0 0.08" colour="graphite"/>
    <xacro:block size="0.7 1.24 0.04" xyz="-0.1 0 0.16" colour="orange"/>
    <xacro:block size="0.7 1.24 0.42" xyz="-0.1 0 0.39" colour="silver"/>
    <xacro:pedestal side="1"/>
    <xacro:pedestal side="-1"/>
    <!-- Clear of the floor, which would otherwise drag on it in a simulator. -->
    <collision>
      <origin xyz="-0.1 0 0.31"/>
      <geometry><box size="0.7 1.24 0.58"/></geometry>
    </collision>
  </link>

  <xacro:base_joint name="base_x" type="prismatic" parent="world" child="base_x_link" axis="1 0 0"
                    lower="$(arg base_x_lower)" upper="$(arg base_x_upper)"/>
  <xacro:base_joint name="base_y" type="prismatic" parent="base_x_link" child="base_y_link" axis="0 1 0"
                    lower="$(arg base_y_lower)" upper="$(arg base_y_upper)"/>
  <xacro:base_joint name="base_yaw" type="revolute" parent="base_y_link" child="base_link" axis="0 0 1"
                    lower="$(arg base_yaw_lower)" upper="$(arg base_yaw_upper)"/>

  <xacro:arm prefix="left_" side="1"/>
  <xacro:arm prefix="right_" side="-1"/>
</robot>
