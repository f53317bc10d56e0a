# cup.yaml
/**:
  ros__parameters:
    robot:
      description: package://esns_controller/urdf/iiwa7.urdf.xacro
      initial_position: [0.0, 0.5, 0.0, -1.4, 0.0, 1.24, 0.0]
      limits: {velocity: 1.0, acceleration: 5.0}
    tasks:
      table:                    # never below the table
        priority: 1
        quantity: plane_distance
        frame: tool
        normal: z
        limits: {position: {lower: 0.3}}
      upright:                  # the tool points down; it may still turn about itself
        priority: 2
        quantity: axis_angle
        frame: tool
        direction: -z
        target: {source: fixed, position: 0.0}
      hand:                     # go where we are told
        priority: 3
        quantity: frame
        frame: tool
        axes: x y z
        target: {source: input}
      posture:                  # with what is left, stay near the start
        priority: 4
        quantity: joints
        target: {source: fixed}
