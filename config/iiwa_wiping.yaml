# Wiping: the tool sinks until it finds the table, and presses on it with 15 N while it circles.
# The controller does not know where the table is. If there is none, the floor ends the search.
#
#   esns run iiwa_wiping --plant mujoco --plot wiping.png
/**:
  ros__parameters:
    robot:
      description: package://esns_controller/urdf/iiwa7.urdf.xacro
      initial_position: [0.0, 0.5, 0.0, -1.4, 0.0, 1.2416, 0.0]
    tasks:
      floor:
        priority: 1
        quantity: plane_distance
        frame: tool
        normal: z
        limits: {position: {lower: 0.4}}
      hand:
        priority: 2
        quantity: frame
        frame: tool
        target: {source: circle, to_center: [-0.06, 0.0, 0.0], turns: 2, duration: 10.0}
        compliance:
          wrench: [0.0, 0.0, -15.0, 0.0, 0.0, 0.0]
          damping: 2000.0
          stiffness: [.inf, .inf, 0.0]
          angular_stiffness: .inf
          max_force: 40.0
      posture:
        priority: 3
        quantity: joints
        target: {source: fixed}
    simulation:
      table: {height: 0.425, stiffness: 20000.0, friction: 0.2}
