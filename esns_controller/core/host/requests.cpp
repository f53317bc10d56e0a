#include "requests.hpp"

namespace esns {
namespace {

Request::Kind read_kind(const Fields& message) {
  const std::string given = message.text("request");
  int kind = 0;
  for (const char* name : {"beat", "stop", "release", "activate", "resume", "program", "target",
                           "obstacle", "joints", "course", "halt", "shapes", "cloud"}) {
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

void Hosted::connect(const std::vector<ReferenceWires>& references) {
  for (const ReferenceWires& wires : references) {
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
  if (!for_target && !for_scene && kind != kObstacle) return;

  if (message.number("id") != latest.id) message.refuse("id", "is not that of the stack in use");
  const auto& tasks = latest.core.hierarchy.tasks;
  Task& task = *tasks[message.integer("task", 0, int(tasks.size()) - 1)];
  if (message.has("frame")) frame = robot.read_mount(message.section("frame"));
  if (for_scene) {
    scene = dynamic_cast<scene::Scene*>(task.quantity.get());
    if (!scene || (kind == kCloud && !scene->sight)) message.refuse("task", "takes no such input");
    if (kind == kShapes) edits = scene::read_edits(robot, message);
    if (kind == kCloud)
      cloud = scene::Cloud::read(message), age = message.number("age", kNotNegative);
  } else if (for_target) {
    target = dynamic_cast<InputTarget*>(task.target.get());
    if (!target) message.refuse("task", "takes no input");
    if (kind == kHalt) halted = message.number("course");
    if (kind == kCourse)
      course = std::make_shared<Course>(task.quantity->space, message.section("course"));
    position = optional(message, "goal", task.quantity->space.value_size, kFiniteOrLeftOut);
    velocity = optional(message, "velocity", task.quantity->space.rate_size);
  } else {
    std::vector<Movable>& movables = task.quantity->movables;
    obstacle = &movables[message.integer("obstacle", 0, int(movables.size()) - 1)];
    position = message.numbers("position", 3);
    orientation = optional(message, "orientation", 4);
    velocity = optional(message, "velocity", 3);
  }
}

}  // namespace esns
