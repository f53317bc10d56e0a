# The hand holds its pose while the elbow gets out of the way of a ball. Drag the ball in
# `esns view`, or publish its pose on ~/clearance/ball/pose.
/**:
  ros__parameters:
    robot:
      description: package://esns_controller/urdf/iiwa7.urdf.xacro
      initial_position: [0.0, 0.5, 0.0, -1.4, 0.0, 1.2416, 0.0]
    tasks:
      clearance:
        priority: 1
        quantity: body_distance
        obstacles:
          ball: {shape: sphere, size: 0.08, position: [0.19, 0.45, 0.72], movable: true}
          floor: {shape: box, size: [2.0, 2.0, 0.1], position: [0.0, 0.0, -0.05]}
        limits: {position: {lower: 0.05}}
      hand:
        priority: 2
        quantity: frame
        frame: tool
        target: {source: input}
      posture:
        priority: 3
        quantity: joints
        target: {source: fixed}
