# The mobile dual-arm robot with a target for each hand: send poses to ~/left_hand/pose and
# ~/right_hand/pose. The arms keep their posture as far as they can, so the base does the
# travelling.
/**:
  ros__parameters:
    robot:
      description: package://esns_controller/urdf/dual_arm.urdf.xacro
      xacro_arguments:  # more room than the paper's experiment has
        base_x_lower: "-3.0"
        base_x_upper: "3.0"
        base_y_lower: "-3.0"
        base_y_upper: "3.0"
        base_yaw_lower: "-3.0"
        base_yaw_upper: "3.0"
      initial_position: [0.0, 0.0, 0.0,
                         -1.2, -0.57, 0.0, 0.78, 0.0, -0.8, 0.0,
                         1.2, -0.57, 0.0, 0.78, 0.0, -0.8, 0.0]
      limits: {velocity: 1.45}
    control:
      rate: 250
    outputs:
      base:
        kind: base_twist
        joints: [base_x, base_y, base_yaw]
        topic: base_controller/reference
        odometry_topic: base_controller/odometry
      arms:
        joints: [left_a1, left_a2, left_a3, left_a4, left_a5, left_a6, left_a7,
                 right_a1, right_a2, right_a3, right_a4, right_a5, right_a6, right_a7]
        topic: forward_position_controller/commands
    tasks:
      left_hand:
        priority: 1
        quantity: frame
        frame: left_tool
        gain: 5.0
        target: {source: input}
      right_hand:
        priority: 2
        quantity: frame
        frame: right_tool
        gain: 5.0
        target: {source: input}
      posture:
        priority: 3
        quantity: joints
        joints: [left_a1, left_a2, left_a3, left_a4, left_a5, left_a6, left_a7,
                 right_a1, right_a2, right_a3, right_a4, right_a5, right_a6, right_a7]
        gain: 1.0
        target: {source: fixed}
