#include "sensors.hpp"

namespace esns {
namespace {

void hear(WrenchSensor& sensor, bool of_joints, const Vector& numbers, const GivenIn& frame,
          double age) {
  if (!of_joints)
    sensor.hear(Wrench::at(numbers.data()), frame, age);
  else if (numbers.size() == sensor.sensed_joints.size())
    sensor.hear_joints(numbers.data(), age);
}

}  // namespace

bool Reading::is_one(const Fields& message) {
  const std::string kind = message.text("request");
  return kind == "wrench" || kind == "torques";
}

Reading::Reading(const Fields& message, int columns)
    : task(message.text("name")), of_joints(message.text("request") == "torques"),
      numbers(message.numbers("reading", of_joints ? kAnySize : 6, kFiniteOrLeftOut)),
      age(message.number("age", kNotNegative)) {
  if (!message.has("frame")) return;
  const Fields mount = message.section("frame");
  frame = Mount{mount.integer("joint", 0, columns), mount.placement("placement")};
}

void Sensors::connect(const Fields& message, const Wiring& wiring, Core& core) {
  for (const auto& task : core.hierarchy.tasks)
    if (task->compliance) tasks_.push_back({task.get(), false, {}, {}});
  for (const Fields& need : message.list("sensors", 0, int(tasks_.size()))) {
    const std::string name = need.text("task");
    const auto own = std::find_if(tasks_.begin(), tasks_.end(), [&](const Sensed& sensed) {
      return sensed.task->name == name && sensed.wires.empty();
    });
    if (own == tasks_.end()) need.refuse("task", "has no compliance");
    own->of_joints = need.flag("of_joints");
    const int count = own->of_joints ? int(own->task->compliance->sensor.sensed_joints.size()) : 6;
    for (const Fields& wanted : need.list("keys", count, count)) {
      const std::string key = wanted.text("key");
      const auto wire = wiring.sensors.find(key);
      if (wire == wiring.sensors.end())
        throw ProgramError(std::string("task '")
                               .append(name)
                               .append("' needs ")
                               .append(key)
                               .append(", which the loop has not claimed. Configure that again, "
                                       "with the task in its stack"));
      own->wires.push_back(wire->second);
    }
    own->numbers.resize(count);
  }
}

// A driver gives NaN until its first reading, so only a later one is a fault.
void Sensors::read(const Vector& states) {
  for (auto& [task, of_joints, wires, numbers] : tasks_) {
    if (wires.empty()) continue;
    for (std::size_t i = 0; i < wires.size(); ++i) numbers[i] = states[wires[i]];
    WrenchSensor& sensor = task->compliance->sensor;
    if (sensor.heard() || all_finite(numbers.data(), std::ptrdiff_t(numbers.size())))
      hear(sensor, of_joints, numbers, std::nullopt, 0);
  }
}

void Sensors::pass_on(const Reading& reading) {
  for (const Sensed& own : tasks_)
    if (own.wires.empty() && own.task->name == reading.task)
      hear(own.task->compliance->sensor, reading.of_joints, reading.numbers, reading.frame,
           reading.age);
}

int Sensors::pressing() const {
  for (const Sensed& own : tasks_) {
    const Wrench& wanted = own.task->compliance->wanted;
    if (wanted.force.length() + wanted.torque.length() > 0) return own.task->index;
  }
  return -1;
}

}  // namespace esns
