# Hand guiding: the tool goes where it is pushed and stays there, but never leaves its box.
# The simulated hand leads it round a loop that is too large for the box.
#
#   esns run iiwa_guiding --plant mujoco --plot guiding.png
#   esns view iiwa_guiding
/**:
  ros__parameters:
    robot:
      description: package://esns_controller/urdf/iiwa7.urdf.xacro
      initial_position: [0.0, 0.5, 0.0, -1.4, 0.0, 1.2416, 0.0]
    tasks:
      box:
        priority: 1
        quantity: frame
        frame: tool
        axes: x y z
        limits:
          position: {lower: [0.45, -0.15, 0.3], upper: [0.7, 0.15, 0.5]}
          speed: 0.25
      hand:
        priority: 2
        quantity: frame
        frame: tool
        target: {source: fixed}
        compliance:
          mass: 5.0
          damping: 60.0
          stiffness: 0.0
          angular_stiffness: .inf
          deadband: 1.0
      posture:
        priority: 3
        quantity: joints
        target: {source: fixed}
    simulation:
      hand:
        force: 20.0
        duration: 2.5
        positions: [0.0, 0.22, 0.0,   0.0, 0.1, -0.2,   0.0, -0.22, -0.05,   0.0, 0.0, 0.0]
