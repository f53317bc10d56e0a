# A stack for esns_controller, and a ROS 2 parameter file. Units are m, rad and s.
# `esns check` validates it, `esns run` simulates it, and `esns view` lets you drag the hand.
# Note: a URDF has no acceleration limits. The stack has cautious ones.
/**:
  ros__parameters:
    robot:
      # The node needs an absolute path or package://. Without one it reads robot_description.
      description: "package://esns_controller/urdf/iiwa7.urdf.xacro"
      # In the order of the commands. All other joints are locked.
      joints: ["a1", "a2", "a3", "a4", "a5", "a6", "a7"]
      # For simulation only: away from singularities and limits, but not checked for collisions.
      initial_position: [0.0, -0.838, 0.0, 1.047, 0.0, -0.838, 0.0]
      limits:  # one number or one a joint; they tighten the URDF's, or supply what it lacks
        acceleration: [5.0, 5.0, 5.0, 5.0, 5.0, 5.0, 5.0]
    control:
      level: velocity  # or acceleration, or torque
      rate: 500  # Hz; that of your robot's joint_states
      # command: position  # or velocity, or at torque level effort
      # command_topic: forward_position_controller/commands
    tasks:
      hand:
        priority: 1  # the most important; only the joint limits outrank it
        quantity: frame
        frame: "tool"
        axes: x y z rx ry rz  # leave some out to free joints for the tasks below
        gain: 10.0  # 1/s; higher is stiffer
        # Holds still until a target comes from ~/hand/pose, ~/hand/twist or set_target.
        target: {source: input}
        # To see it move by itself, use this target instead:
        # target: {source: circle, to_center: [-0.03, 0.0, 0.0], duration: 4.0}
      posture:
        priority: 2  # uses only the freedom that the hand leaves
        quantity: joints
        gain: 2.0
        target: {source: fixed}  # where it started
