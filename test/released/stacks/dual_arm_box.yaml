# Two arms carry one box. Nothing touches, the grip holds, and only then does the box go where it
# is sent; the base drives along when the arms need it to.
/**:
  ros__parameters:
    robot:
      description: package://esns_controller/urdf/dual_arm.urdf.xacro
      xacro_arguments: {base_x_lower: "-1.0", base_x_upper: "1.0", base_y_lower: "-1.0"}
      initial_position: [0.0, 0.0, 0.0,
                         1.2531, 0.4914, 0.7211, -1.7024, 1.268, -0.8268, 0.0,
                         -1.2531, 0.4914, -0.7211, -1.7024, -1.268, -0.8268, 0.0]
    tasks:
      clearance:
        priority: 1
        quantity: body_distance
        limits: {position: {lower: 0.05}}
      grip:
        priority: 2
        quantity: frame
        frame: right_tool
        relative_to: left_tool
        gain: 30.0
        target: {source: fixed}
      box:
        priority: 3
        quantity: frame
        frame: left_tool
        offset: {position: [0.0, 0.0, 0.2]}  # halfway between the hands
        target: {source: input}
      posture:
        priority: 4
        quantity: joints
        target: {source: fixed}
