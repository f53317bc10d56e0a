# The paper's third experiment: the base drives sideways, the left hand draws a star and the right
# hand a circle, in that order of importance.
/**:
  ros__parameters:
    robot:
      description: package://esns_controller/urdf/dual_arm.urdf.xacro
      joints: [base_x, base_y, base_yaw,
               left_a1, left_a2, left_a3, left_a4, left_a5, left_a6, left_a7,
               right_a1, right_a2, right_a3, right_a4, right_a5, right_a6, right_a7]
      initial_position: [0.0, 0.0, 0.0,
                         -1.2, -0.57, 0.0, 0.78, 0.0, 0.0, 0.0,
                         -1.9, 0.27, 0.0, -0.98, 1.8, -1.2, 0.0]
      limits:
        position:
          lower: [-0.1, 0.0, -0.5,
                  -2.9234, -2.0508, -2.9234, -2.0508, -2.9234, -2.0508, -3.0107,
                  -2.9234, -2.0508, -2.9234, -2.0508, -2.9234, -2.0508, -3.0107]
          upper: [0.15, 0.75, 0.5,
                  2.9234, 2.0508, 2.9234, 2.0508, 2.9234, 2.0508, 3.0107,
                  2.9234, 2.0508, 2.9234, 2.0508, 2.9234, 2.0508, 3.0107]
        velocity: 1.45  # the base's lower limits in the description still hold
        acceleration: 9.0
    control:
      level: velocity
      # These two repeat the paper. Remove them before running on a real robot.
      shaping: paper
      acceleration_limits: second_order
    tasks:
      base:
        priority: 1
        quantity: joints
        joints: [base_y]
        gain: 100.0
        stiffness: 400.0
        target: {source: line, to: [0.5], duration: 8.0}
      left_elbow:
        priority: 2
        quantity: frame
        frame: left_elbow
        axes: "y"
        limits: {position: {lower: 0.6, upper: 0.85}}
      left_hand:
        priority: 2
        quantity: frame
        frame: left_tool
        axes: x y z
        gain: 100.0
        stiffness: 400.0
        target: {source: star, period: 1.0}
      right_elbow:
        priority: 3
        quantity: frame
        frame: right_elbow
        axes: "y"
        limits: {position: {lower: -0.75, upper: -0.5}}
      right_hand:
        priority: 3
        quantity: frame
        frame: right_tool
        axes: x y z
        gain: 100.0
        stiffness: 400.0
        target: {source: circle, to_center: [0.0, -0.15, 0.0], duration: 8.0}
