// The hardware as the core sees it: one number a joint, from and to its interfaces and odometry.
#pragma once

#include <deque>

#include "core/core.hpp"
#include "handover.hpp"
#include "wiring.hpp"

namespace esns {

// As nav_msgs/Odometry has it: the velocity is along the base's own axes.
struct Odometry {
  double stamp, x, y;
  Quaternion orientation;
  double forward, sideways, turning;
};

class Hardware {
 public:
  Hardware(const Wiring& wiring, const Kinematics& robot);

  // From another thread, one for each base.
  void report_odometry(int base, const Odometry& odometry) { bases_.at(base).inbox.put(odometry); }

  // Sets `position` and `velocity` from `states`, and tells the core of its reported joints.
  // Returns whether all is known that the core depends on.
  bool read(Core& core, double time, double period);
  // Resets the core to where the robot is. A position that is being commanded stands in for the
  // measured one if they are near, so that a joint that lags or sags does not jump.
  void start(Core& core);
  void write(const Command& command);
  // For as long as the core cannot start: what moves nothing.
  void write_stillness();
  void forget_odometry();

  // One number a wire. A command that is NaN is not to be written.
  Vector states, commands;
  Vector position, velocity;

 private:
  struct Odometer {
    Latest<Odometry> inbox;
    Odometry last{};
    double age = kInfinity;
  };

  void read_base(const Base& base, Odometer& odometer, double time, double period, double timeout);

  const Wiring& wiring_;
  std::deque<Odometer> bases_;
  Vector start_;
};

}  // namespace esns
