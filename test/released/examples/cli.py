from esns_controller import Controller
from esns_controller.sim import simulate, summarise

log = simulate(Controller.from_file("iiwa_star"), duration=0.5)
print(summarise(log))
print(log["error.hand"].max(), log.table("position").shape)
