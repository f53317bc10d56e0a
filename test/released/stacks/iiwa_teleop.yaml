# A simulated iiwa 7 whose flange goes where it is told: send a pose to ~/hand/pose or twists to
# ~/hand/twist. The default of mock.launch.py and gazebo.launch.py.
/**:
  ros__parameters:
    robot:
      description: package://esns_controller/urdf/iiwa7.urdf.xacro
      initial_position: [0.0, 0.5, 0.0, -1.2, 0.0, 0.8, 0.0]
      limits: {velocity: 1.45, acceleration: 9.0}
    control:
      rate: 500
    tasks:
      hand:
        priority: 1
        quantity: frame
        frame: tool
        gain: 10.0
        target: {source: input}
      posture:
        priority: 2
        quantity: joints
        gain: 2.0
        target: {source: input}
