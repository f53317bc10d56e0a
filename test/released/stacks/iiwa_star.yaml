# The paper's second experiment: a fast star, position only, with four joints to spare.
/**:
  ros__parameters:
    robot:
      description: package://esns_controller/urdf/iiwa7.urdf.xacro
      initial_position: [-0.9, 2.0, 2.1721, -1.8055, -2.0893, 1.9834, 0.0]
      limits:
        position:
          lower: [-2.9234, -2.0508, -2.9234, -2.0508, -2.9234, -2.0508, -3.0107]
          upper: [2.9234, 2.0508, 2.9234, 2.0508, 2.9234, 2.0508, 3.0107]
        velocity: 1.45
        acceleration: 9.0
    control:
      level: velocity
      # These two repeat the paper. Remove them before running on a real arm.
      shaping: paper
      acceleration_limits: second_order
    tasks:
      hand:
        priority: 1
        quantity: frame
        frame: tool
        axes: x y z
        gain: 50.0
        stiffness: 400.0
        damping: 40.0
        target: {source: star, period: 1.0}
      elbow:
        priority: 1
        quantity: frame
        frame: elbow
        axes: "y"
        limits: {velocity: 0.35}
