<?xml version="1.0"?>
<!-- A mobile base as three joints, shared by the descriptions. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:macro name="base_joint" params="name type parent child axis lower upper">
    <joint name="${name}" type="${type}">
      <parent link="${parent}"/>
      <child link="${child}"/>
      <axis xyz="${axis}"/>
      <limit lower="${lower}" upper="${upper}" velocity="0.5" effort="1000"/>
    </joint>
  </xacro:macro>

  <!-- Physics engines refuse a moving link without mass. -->
  <xacro:macro name="carriage" params="name">
    <link name="${name}">
      <xacro:inertia body="${dict(mass=1, com=[0, 0, 0], moments=[0.1, 0.1, 0.1], products=[0, 0, 0])}"/>
    </link>
  </xacro:macro>

  <xacro:macro name="block" params="size xyz colour">
    <visual>
      <origin xyz="${xyz}"/>
      <geometry><box size="${size}"/></geometry>
      <material name="${colour}"/>
    </visual>
  </xacro:macro>
</robot>
