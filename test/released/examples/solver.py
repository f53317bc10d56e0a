from esns_controller.solver import Level, Solver

solver = Solver(2)
joint_limits = Level(lower=[-1, -1], upper=[1, 1])
task = Level(A=[[1, 0], [0, 1]], b=[1, -4])
result = solver.solve([joint_limits, task])

assert abs(result.u - [0.25, -1]).max() < 1e-12  # slower, in the same direction
assert abs(result.scales[1] - 0.25) < 1e-12
assert result.limiting[1] == [(0, 1, -1)]  # because of the lower bound in row 1 of level 0
