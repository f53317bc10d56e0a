#include "wiring.hpp"

namespace esns {
namespace {

constexpr int kMostWires = 4 * kMostColumns, kMostBases = 8;

std::vector<Wire> read_wires(const Fields& fields, const char* key, Wire::Role last, int joints) {
  std::vector<Wire> wires;
  for (const Fields& wire : fields.list(key, 0, kMostWires))
    wires.push_back({wire.text("name"), Wire::Role(wire.integer("role", 0, last)),
                     wire.integer("joint", 0, joints - 1)});
  return wires;
}

}  // namespace

Wiring::Wiring(const Fields& fields, const Kinematics& robot)
    : states(
          read_wires(fields, "states", Wire::kVelocity, robot.size + int(robot.reported->size()))),
      commands(read_wires(fields, "commands", Wire::kSideways, robot.size)) {
  for (const Fields& wire : fields.list("sensors", 0, kMostWires)) {
    sensors[wire.text("key")] = int(states.size());
    states.push_back({wire.text("name"), Wire::kEffort, -1});
  }
  reads_scaling = fields.has("speed_scaling");
  if (reads_scaling) states.push_back({fields.text("speed_scaling"), Wire::kVelocity, -1});
  for (const Fields& base : fields.list("bases", 0, kMostBases)) {
    const std::vector<int> joints = base.indices("joints", robot.size, 3, 3);
    bases.push_back({joints[0], joints[1], joints[2], base.text("odometry_topic")});
  }
  for (const Wire& wire : commands)
    if (wire.role >= Wire::kForward && !base_of(wire.joint))
      fields.refuse("commands", "have a base's, but no base");
  for (const Fields& task : fields.list("references", 0, kMostWires)) {
    const int first = int(reference_names.size());
    const auto add = [&](const char* key) {
      const std::vector<Fields> wires = task.list(key, 1, kMostRows);
      for (const Fields& wire : wires) reference_names.push_back(wire.text("name"));
      return int(wires.size());
    };
    references.push_back({task.text("task"), first, add("values"), add("rates")});
  }
}

const Base* Wiring::base_of(int joint) const {
  for (const Base& base : bases)
    if (joint == base.x || joint == base.y || joint == base.yaw) return &base;
  return nullptr;
}

}  // namespace esns
