// The orders that go to a `Host`, on hardware that does at once what it is told.
#pragma once

#include "core/host/host.hpp"
#include "order.hpp"
#include "plugin/pinocchio.hpp"

namespace esns::test {

class HostOrders {
 public:
  // Returns false if the order is not one of these. Throws ProgramError.
  bool obey(Order& order) {
    const std::string& name = order.name;
    if (name == "host") {
      set_up(order.rest());
    } else if (name == "activate" || name == "update" || name == "deactivate") {
      if (host) cycle(order);
    } else if (name == "receive") {
      if (host) order.reply = host->receive(order.rest());
    } else if (name == "status") {
      if (host) order.reply = host->status();
    } else if (name == "place") {
      position_ = order.numbers();
    } else if (name == "references") {
      const Vector given = order.numbers();
      std::copy_n(given.begin(), std::min(given.size(), references_.size()), references_.begin());
    } else {
      return false;
    }
    return true;
  }

  std::unique_ptr<Host> host;

 private:
  static constexpr double kPeriod = 1e-3;

  void set_up(const std::string& text) {
    host.reset();
    const Fields setup = Fields::parse(text);
    host =
        std::make_unique<Host>(setup, pinocchio_bodies(setup.section("program").section("robot")));
    references_.assign(host->wiring.reference_names.size(), std::nan(""));
  }

  void cycle(Order& order) {
    const int cycles = order.name == "update" ? order.integer() : 1;
    for (int count = 0; count < cycles; ++count) {
      sense();
      order.in_loop([&] {
        if (order.name == "activate") host->activate(time_);
        if (order.name == "update") host->update(time_, kPeriod, references_.data());
        if (order.name == "deactivate") host->deactivate();
      });
      move();
    }
  }

  void sense() {
    Hardware& hardware = host->hardware;
    position_.resize(hardware.position.size());
    for (std::size_t i = 0; i < hardware.states.size(); ++i) {
      const Wire& wire = host->wiring.states[i];
      hardware.states[i] = wire.role == Wire::kPosition ? position_[wire.joint] : 0;
    }
    for (std::size_t i = 0; i < host->wiring.bases.size(); ++i) {
      const Base& base = host->wiring.bases[i];
      const auto turn = Quaternion::of_rotation_vector({0, 0, position_[base.yaw]});
      hardware.report_odometry(int(i),
                               {time_, position_[base.x], position_[base.y], turn, 0, 0, 0});
    }
  }

  // Only positions are followed, which is enough for a short run.
  void move() {
    time_ += kPeriod;
    for (std::size_t i = 0; i < host->wiring.commands.size(); ++i) {
      const Wire& wire = host->wiring.commands[i];
      if (wire.role == Wire::kPosition) position_[wire.joint] = host->hardware.commands[i];
    }
  }

  Vector position_, references_;
  double time_ = 1;
};

}  // namespace esns::test
