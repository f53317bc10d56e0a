# Laid over the FRI settings in lbr_fri_ros2_stack's lbr_system_config.yaml for torque commands.
client_command_mode: torque
open_loop: false  # or else joint_states reports the command, not the arm
