# A remote centre of motion: a 0.3 m instrument always passes through one point, as through a
# surgical port, while its tip draws a circle.
/**:
  ros__parameters:
    robot:
      description: package://esns_controller/urdf/iiwa7.urdf.xacro
      initial_position: [0.0, 0.5, 0.0, -1.4, 0.0, 1.2416, 0.0]
    tasks:
      port:
        priority: 1
        quantity: line_distance
        frame: world
        offset: {position: [0.5703, 0.0, 0.27]}  # the port
        relative_to: tool
        direction: z  # the instrument's shaft
        gain: 30.0
        target: {source: fixed, position: 0.0}
      tip:
        priority: 2
        quantity: frame
        frame: tool
        offset: {position: [0.0, 0.0, 0.3]}
        axes: x y z
        target: {source: circle, to_center: [-0.04, 0.0, 0.0], turns: 2, duration: 8.0}
      posture:
        priority: 3
        quantity: joints
        target: {source: fixed}
