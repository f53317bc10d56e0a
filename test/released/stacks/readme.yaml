/**:
  ros__parameters:
    robot:
      description: package://esns_controller/urdf/iiwa7.urdf.xacro
      initial_position: [0.0, 0.5, 0.0, -1.4, 0.0, 1.24, 0.0]
    tasks:
      floor:   # first: the tool stays above the floor
        {priority: 1, quantity: plane_distance, frame: tool, normal: z,
         limits: {position: {lower: 0.2}}}
      body:    # and the arm clear of itself
        {priority: 1, quantity: body_distance, limits: {position: {lower: 0.02}}}
      hand:    # then: it goes where ~/hand/pose says
        {priority: 2, quantity: frame, frame: tool, target: {source: input}}
      posture: # last: the joints stay near where they started
        {priority: 3, quantity: joints, target: {source: fixed}}
