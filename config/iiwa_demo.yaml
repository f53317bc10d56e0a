# What `make demo` shows, with the default settings. The hand draws two circles, and stays on them.
# It may rise and sink at 0.15 m/s only, so it slows down on their sides and finishes later.
/**:
  ros__parameters:
    robot:
      description: package://esns_controller/urdf/iiwa7.urdf.xacro
      initial_position: [0.0, 0.5, 0.0, -1.4, 0.0, 1.2416, 0.0]
    control:
      rate: 250
    tasks:
      climb:
        priority: 1
        quantity: frame
        frame: tool
        axes: z
        limits: {velocity: 0.15}
      hand:
        priority: 2
        quantity: frame
        frame: tool
        target:
          source: circle
          to_center: [0.0, 0.0, 0.12]
          normal: x
          turns: 2
          duration: 6.0
          slow_clock: true
