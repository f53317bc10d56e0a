# The paper's first experiment: a star at constant orientation, at any of the three levels.
/**:
  ros__parameters:
    robot:
      description: package://esns_controller/urdf/iiwa7.urdf.xacro
      initial_position: [-0.7854, 2.0502, 2.0721, -1.6563, -2.0893, 2.0342, 0.0]
      limits:
        position:
          lower: [-2.9234, -2.0508, -2.9234, -2.0508, -2.9234, -2.0508, -3.0107]
          upper: [2.9234, 2.0508, 2.9234, 2.0508, 2.9234, 2.0508, 3.0107]
        velocity: 1.45
        acceleration: 9.0
    control:
      level: velocity
      weight: inertia
      # These two repeat the paper. Remove them before running on a real arm.
      shaping: paper
      acceleration_limits: second_order
    tasks:
      hand:
        priority: 1
        quantity: frame
        frame: tool
        gain: 50.0
        stiffness: 400.0
        damping: 40.0
        target: {source: star, period: 1.5}
      elbow:
        priority: 1
        quantity: frame
        frame: elbow
        axes: "y"
        limits: {velocity: 0.35}
