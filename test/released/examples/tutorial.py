from esns_controller import Controller

controller = Controller.from_file("cup.yaml")
command = controller.reset(controller.initial_position)  # on a robot: the measured position
controller.set_target("hand", position=[0.5, 0.2, 0.1])
for _ in range(3000):
    # An ideal robot is where it was last sent. A real one gives its measured state here.
    command = controller.step(command.position, command.velocity, dt=0.001)

assert abs(controller.tasks["hand"].value[:3] - [0.5, 0.2, 0.3]).max() < 0.001
assert "table distance lower position limit" in controller.status().priorities[2].slowed_by
