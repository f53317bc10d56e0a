# Teleoperation inside walls: the hand follows whatever is sent, but stays in a box, above a
# sloping table, and under a speed limit.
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
          position: {lower: [0.35, -0.35, -.inf], upper: [0.7, 0.35, 0.75]}
          velocity: 0.5
      table:
        priority: 1
        quantity: plane_distance
        frame: tool
        point: [0.55, 0.0, 0.2]
        normal: [0.0, -0.2, 1.0]
        limits: {position: {lower: 0.0}}
      hand:
        priority: 2
        quantity: frame
        frame: tool
        target: {source: input}
      posture:
        priority: 3
        quantity: joints
        target: {source: fixed}
