#include "requests.hpp"

namespace esns {
namespace {

Request::Kind read_kind(const Fields& message) {
  const std::string given = message.text("request");
  int kind = 0;
  for (const char* name :
       {"beat", "stop", "release", "activate", "resume", "program", "target", "obstacle", "joints",
        "course", "halt", "shapes", "cloud", "press", "zero"}) {
    if (given == name) return Request::Kind(kind);
    ++kind;
  }
  message.refuse("request", "is of no known kind");
}

Vector optional(const Fields& message, const char* key, int size, Range range = kFinite) {
  return message.has(key) ? message.numbers(key, size, range) : Vector();
}

}  // namespace

Hosted::Hosted(const Fields& message, const Fields& robot,
               const std::shared_ptr<RigidBodies>& bodies)
    : core(
          message.section("program"),
          std::make_shared<Kinematics>(robot, bodies, message.section("program").section("robot"))),
      id(message.number("id")) {}

void Hosted::connect(const Fields& message, const Wiring& wiring) {
  sensors.connect(message, wiring, core);
  for (const ReferenceWires& wires : wiring.references) {
    InputTarget*& found = referenced.emplace_back(nullptr);
    for (const auto& task : core.hierarchy.tasks) {
      const Space& space = task->quantity->space;
      if (task->name == wires.task && space.value_size == wires.values &&
          space.rate_size == wires.rates)
        found = dynamic_cast<InputTarget*>(task->target.get());
    }
  }
}

Request::Request(const Fields& message, Hosted& latest)
    : kind(read_kind(message)), number(message.number("number")) {
  const Kinematics& robot = *latest.core.robot;
  if (kind == kJoints) {
    joints = message.indices("joints", int(robot.reported->size()), 1, kMostColumns);
    position = message.numbers("position", int(joints.size()));
    velocity = message.numbers("velocity", int(joints.size()), kFiniteOrLeftOut);
  }
  const bool for_scene = kind == kShapes || kind == kCloud;
  const bool for_target = kind == kTarget || kind == kCourse || kind == kHalt;
  const bool for_compliance = kind == kPress || kind == kZero;
  if (!for_target && !for_scene && !for_compliance && kind != kObstacle) return;

  if (message.number("id") != latest.id) message.refuse("id", "is not that of the stack in use");
  const auto& tasks = latest.core.hierarchy.tasks;
  Task& task = *tasks[message.integer("task", 0, int(tasks.size()) - 1)];
  if (message.has("frame")) frame = robot.read_mount(message.section("frame"));
  if (for_compliance)
    read_for_compliance(message, task);
  else if (for_scene)
    read_for_scene(message, task, robot);
  else if (for_target)
    read_for_target(message, task);
  else
    read_for_obstacle(message, task);
}

void Request::read_for_compliance(const Fields& message, Task& task) {
  compliance = task.compliance.get();
  if (!compliance) message.refuse("task", "has no compliance");
  if (kind == kPress) wrench = Wrench::at(message.numbers("wrench", 6).data());
}

void Request::read_for_scene(const Fields& message, Task& task, const Kinematics& robot) {
  scene = dynamic_cast<scene::Scene*>(task.quantity.get());
  if (!scene || (kind == kCloud && !scene->sight)) message.refuse("task", "takes no such input");
  if (kind == kShapes) edits = scene::read_edits(robot, message);
  if (kind == kCloud)
    cloud = scene::Cloud::read(message), age = message.number("age", kNotNegative);
}

void Request::read_for_target(const Fields& message, Task& task) {
  target = dynamic_cast<InputTarget*>(task.target.get());
  if (!target) message.refuse("task", "takes no input");
  if (kind == kHalt) halted = message.number("course");
  if (kind == kCourse)
    course = std::make_shared<Course>(task.quantity->space, message.section("course"));
  position = optional(message, "goal", task.quantity->space.value_size, kFiniteOrLeftOut);
  velocity = optional(message, "velocity", task.quantity->space.rate_size);
}

void Request::read_for_obstacle(const Fields& message, Task& task) {
  std::vector<Movable>& movables = task.quantity->movables;
  obstacle = &movables[message.integer("obstacle", 0, int(movables.size()) - 1)];
  position = message.numbers("position", 3);
  orientation = optional(message, "orientation", 4);
  velocity = optional(message, "velocity", 3);
}

}  // namespace esns
