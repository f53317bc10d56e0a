# Added to forward.yaml when a stack with `robot.drive: differential` runs on mock hardware.
# The launch file adds the odometry's frames from the robot's description.
/**/controller_manager:
  ros__parameters:
    base_controller:
      type: diff_drive_controller/DiffDriveController

/**/base_controller:
  ros__parameters:
    left_wheel_names: [mock_left_wheel]
    right_wheel_names: [mock_right_wheel]
    wheel_separation: 0.57
    wheel_radius: 0.125
    cmd_vel_timeout: 0.2  # s
    tf_frame_prefix_enable: false
