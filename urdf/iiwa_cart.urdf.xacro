<?xml version="1.0"?>
<!--
  An iiwa 7 on a cart with two driven wheels, whose axle passes through base_link. The cart's size,
  mass and limits are plausible values, not those of a real vehicle.
-->
<robot name="iiwa_cart" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="iiwa.xacro"/>
  <xacro:include filename="base.xacro"/>

  <link name="world"/>
  <xacro:carriage name="base_x_link"/>
  <xacro:carriage name="base_y_link"/>
  <link name="base_link">
    <xacro:inertia body="${dict(mass=80, com=[0, 0, 0.2], moments=[2.3, 4.9, 5.9], products=[0, 0, 0])}"/>
    <xacro:block size="0.8 0.5 0.26" xyz="0 0 0.18" colour="silver"/>
    <xacro:block size="0.8 0.5 0.04" xyz="0 0 0.33" colour="orange"/>
    <xacro:tube radius="0.125" y0="0.26" y1="0.31" z0="0.125" z1="0.125" colour="graphite"/>
    <xacro:tube radius="0.125" y0="-0.31" y1="-0.26" z0="0.125" z1="0.125" colour="graphite"/>
    <!-- Clear of the floor, which would otherwise drag on it in a simulator. -->
    <collision>
      <origin xyz="0 0 0.185"/>
      <geometry><box size="0.8 0.62 0.33"/></geometry>
    </collision>
  </link>

  <xacro:base_joint name="base_x" type="prismatic" parent="world" child="base_x_link" axis="1 0 0"
                    lower="-10" upper="10"/>
  <xacro:base_joint name="base_y" type="prismatic" parent="base_x_link" child="base_y_link" axis="0 1 0"
                    lower="-10" upper="10"/>
  <xacro:base_joint name="base_yaw" type="continuous" parent="base_y_link" child="base_link" axis="0 0 1"
                    lower="0" upper="0"/>

  <xacro:iiwa model="iiwa7" parent="base_link">
    <origin xyz="0.2 0 0.35"/>
  </xacro:iiwa>
</robot>
