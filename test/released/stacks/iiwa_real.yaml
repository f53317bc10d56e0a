# A first run on a real iiwa: slow, with position commands, and still until a pose is sent to
# ~/hand/pose or twists to ~/hand/twist. The default of lbr.launch.py and iiwa_ros2.launch.py,
# which put in the arm's model and the driver's joint names.
/**:
  ros__parameters:
    robot:
      description: package://esns_controller/urdf/iiwa7.urdf.xacro
      initial_position: [0.0, 0.5, 0.0, -1.2, 0.0, 0.8, 0.0]  # for rehearsals in simulation
      limits:
        velocity: 0.25  # rad/s; the slowest joint of either model can do 1.3
        acceleration: 1.0
        # 0.1 rad inside the arm's ranges, at whose ends the cabinet or the driver gives up.
        position:
          lower: [-2.86, -1.99, -2.86, -1.99, -2.86, -1.99, -2.95]
          upper: [2.86, 1.99, 2.86, 1.99, 2.86, 1.99, 2.95]
    control:
      rate: 100  # the FRI period of 10 ms
      include_gravity: false  # the cabinet adds it to an effort command
      max_following_error: 0.1  # rad; the driver's filter lags by 0.025 at full speed
    tasks:
      hand:
        priority: 1
        quantity: frame
        frame: tool
        gain: 3.0
        target: {source: input}
      posture:
        priority: 2
        quantity: joints
        gain: 1.0
        target: {source: input}
