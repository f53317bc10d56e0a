// The orders that go straight to a `Core`.
#pragma once

#include <atomic>
#include <thread>

#include "core/core.hpp"
#include "core/targets/input.hpp"
#include "order.hpp"
#include "plugin/pinocchio.hpp"

namespace esns::test {

class CoreOrders {
 public:
  // Returns false if the order is not one of these. Throws ProgramError.
  bool obey(Order& order) {
    const std::string& name = order.name;
    if (name == "load") {
      core.reset();
      core = build(order.rest(), nullptr);
    } else if (name == "change") {
      change(order, build(order.rest(), nullptr));
    } else if (name == "change_meanwhile") {
      change_meanwhile(order);
    } else if (name == "reset" || name == "step" || name == "stop_from") {
      measure(order);
    } else if (name == "blind") {
      order.in_loop([&] { core->step_blind(core->pacing.period()); });
    } else if (name == "stop") {
      order.in_loop([&] { core->stop({Stop::kAsked}); });
    } else if (name == "override") {
      core->speed_override.asked = order.number();
    } else if (name == "target") {
      set_target(order);
    } else if (name == "course") {
      follow_course(order);
    } else if (name == "feel") {
      feel(order);
    } else if (name == "obstacle") {
      move_obstacle(order);
    } else if (name == "report") {
      Reported& joint = core->robot->reported->at(order.integer());
      const Vec3 position{order.number()};
      order.in_loop([&] { joint.report(position, nullptr); });
    } else if (name == "exercise") {
      if (core) exercise(order, order.integer());
    } else {
      return false;
    }
    return true;
  }

  std::unique_ptr<Core> core;

 private:
  static std::unique_ptr<Core> build(const std::string& text, std::shared_ptr<RigidBodies> bodies) {
    const Fields program = Fields::parse(text), robot = program.section("robot");
    if (!bodies) bodies = pinocchio_bodies(robot);
    return std::make_unique<Core>(program, std::make_shared<Kinematics>(robot, std::move(bodies)));
  }

  void change(Order& order, std::unique_ptr<Core> next) {
    bool taken = false;
    order.in_loop([&] { taken = next->take_over(*core); });
    if (!taken) throw ProgramError("the program has other joints");
    core = std::move(next);
  }

  // Builds the next program from the same bodies in another thread, while this one steps.
  void change_meanwhile(Order& order) {
    std::unique_ptr<Core> next;
    std::atomic<bool> built{false};
    std::thread builder([&, text = order.rest(), bodies = core->robot->bodies] {
      next = build(text, bodies);
      built = true;
    });
    while (!built) follow_own_command(order);
    builder.join();
    change(order, std::move(next));
  }

  void measure(Order& order) const {
    const Vector q = order.numbers(), v = order.numbers();
    order.in_loop([&] {
      if (order.name == "reset") core->reset(q.data(), or_null(v));
      if (order.name == "stop_from") core->stop_from(q.data(), or_null(v));
      if (order.name == "step") step(q.data(), or_null(v));
    });
  }

  // With what a host asks for after a cycle.
  void step(const double* q, const double* v) const {
    core->step(q, v, core->pacing.period());
    core->hierarchy.explain();
  }

  void follow_own_command(Order& order) const {
    const Command last = core->command;
    if (core->is_usable(last.position.data()))
      order.in_loop([&] { step(last.position.data(), last.velocity.data()); });
  }

  void set_target(Order& order) const {
    auto& target = dynamic_cast<InputTarget&>(*core->hierarchy.tasks.at(order.integer())->target);
    const Vector position = order.numbers(), velocity = order.numbers();
    order.in_loop([&] { target.set(or_null(position), or_null(velocity), {}); });
  }

  void follow_course(Order& order) const {
    auto& target = dynamic_cast<InputTarget&>(*core->hierarchy.tasks.at(order.integer())->target);
    const Vector times = order.numbers(), places = order.numbers(), velocities = order.numbers();
    auto course = std::make_shared<const Course>(target.subject.space, 1, times, places, velocities,
                                                 Vector());
    order.in_loop([&] { target.follow(course, {}); });
  }

  // A reading that is zeroed, one that is not, and a wanted wrench.
  void feel(Order& order) const {
    Compliance& compliance = *core->hierarchy.tasks.at(order.integer())->compliance;
    const Vector reading = order.numbers(), torques = order.numbers();
    order.in_loop([&] {
      compliance.sensor.hear_joints(torques.data());
      compliance.sensor.zero();
      compliance.sensor.hear(Wrench::at(reading.data()), {});
      compliance.press(Wrench::at(reading.data()), compliance.point.tool);
    });
  }

  void move_obstacle(Order& order) const {
    Quantity& quantity = *core->hierarchy.tasks.at(order.integer())->quantity;
    Movable& movable = quantity.movables.at(order.integer());
    const Vector position = order.numbers();
    order.in_loop([&] { movable.report({}, position.data(), nullptr, nullptr); });
  }

  // Runs any program, knowing nothing of it: with a twist for every input, and then braking.
  void exercise(Order& order, int cycles) const {
    constexpr double kSpeed = 0.3;
    Vector start(core->robot->size);
    for (std::size_t j = 0; j < start.size(); ++j) start[j] = std::sin(double(j + 1));
    if (!core->started) order.in_loop([&] { core->reset(start.data(), nullptr); });
    for (const auto& task : core->hierarchy.tasks) {
      const Vector twist(task->quantity->space.rate_size, kSpeed);
      if (auto* target = dynamic_cast<InputTarget*>(task->target.get()))
        order.in_loop([&] { target->set(nullptr, twist.data(), {}); });
      if (task->compliance)
        order.in_loop([&] { task->compliance->sensor.hear_joints(start.data()); });
    }
    for (int cycle = 0; cycle < cycles; ++cycle) follow_own_command(order);
    order.in_loop([&] { core->step_blind(core->pacing.period()); });
  }
};

}  // namespace esns::test
