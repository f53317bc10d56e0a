# An iiwa on a cart with two driven wheels: send a pose to ~/hand/pose, however far away. The arm
# keeps its posture as far as it can, so the cart does the travelling. It commands a
# diff_drive_controller, and streams the arm's positions to a joint_trajectory_controller.
/**:
  ros__parameters:
    robot:
      description: package://esns_controller/urdf/iiwa_cart.urdf.xacro
      drive: differential
      initial_position: [0.0, 0.0, 0.0, 0.0, 0.3, 0.0, -1.6, 0.0, 1.24, 0.0]
      limits: {velocity: 1.45}
    control:
      rate: 100
    outputs:
      base:
        kind: base_twist
        joints: [base_x, base_y, base_yaw]
        topic: base_controller/cmd_vel
        odometry_topic: base_controller/odom
      arm:
        kind: joint_trajectory
        joints: [a1, a2, a3, a4, a5, a6, a7]
        topic: joint_trajectory_controller/joint_trajectory
    tasks:
      body:
        priority: 1
        quantity: body_distance
        limits: {position: {lower: 0.02}}
      hand:
        priority: 2
        quantity: frame
        frame: tool
        gain: 5.0
        target: {source: input}
      posture:
        priority: 3
        quantity: joints
        joints: [a1, a2, a3, a4, a5, a6, a7]
        gain: 1.0
        target: {source: fixed}
