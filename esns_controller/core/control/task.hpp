// One task: evaluates its quantity each cycle, and writes the rows that are then shaped.
#pragma once

#include <functional>

#include "core/contact/admittance.hpp"
#include "core/shaping/rows.hpp"
#include "core/targets/target.hpp"
#include "core/torque/impedance.hpp"

namespace esns {

// Makes a task's quantity. A host may know more than the built-in ones.
using QuantitySource = std::function<std::unique_ptr<Quantity>(Kinematics&, const Fields&)>;

// A task's limits, and the rows that they bound.
class TaskLimits {
 public:
  TaskLimits(const Subject& subject, const Fields& fields);

  // Gives the limits their rows, from `first` on.
  void attach(Bounded& rows, int first, bool hold_acceleration);
  void start(const TaskLimits* old);
  // Writes this cycle's rows, and returns whether they are finite. Moving limits go at a share of
  // their speed.
  bool write(Quantity& quantity, double pace = 1);

  bool needs_drift() const;
  // The quantity's, and then three for each speed limit.
  int rows() const { return shifts.value_size + 3 * int(speeds_.size()); }

  const Space shifts;  // where the limits move: one plain number a row
  std::unique_ptr<Target> shift;
  Bounded* bounded = nullptr;
  int first_row = 0;

 private:
  bool write_row(int row, const Motion& motion, int source) const;

  Vector lower_, upper_, velocity_, acceleration_, zeros_;
  std::vector<SpeedLimit> speeds_;  // by their rows in a pose's motion
};

class Task {
 public:
  Task(Kinematics& robot, const JointLimits& joint_limits, bool second_order, const Fields& fields,
       const QuantitySource& source);

  int bounded_rows() const { return limits ? limits->rows() : 0; }
  // Whether a twist may drive one part of it while another is held.
  bool may_hold() const;

  // Begins from the robot's current state, or goes on from `old` in all that is unchanged.
  void start(const Task* old);
  // Returns whether a target, limit or obstacle has moved.
  bool update(double dt, const Outcome& last, const torque::Bearing* bearing = nullptr);
  // A cycle of a stop, in which only the limits count. Their own motion slows with the robot.
  void update_limits(double dt, double pace);
  // Adds its tracked rows to a priority's. A part that a twist holds goes to `held`, one rank up,
  // so that it is never traded for the part that is driven.
  void hand_in(Tracked& tracked, Tracked* held) const;
  void exchange(Archive& archive);

  const std::string name;
  const std::unique_ptr<Quantity> quantity;
  std::unique_ptr<Target> target;
  std::unique_ptr<TaskLimits> limits;
  std::unique_ptr<Compliance> compliance;
  std::optional<torque::Impedance> impedance;  // with compliance, under effort commands
  Tracking tracking;
  int index = 0;       // in the program
  int first_row = 0;   // among its priority's tracked rows
  bool finite = true;  // in the last cycle

 private:
  const Reference& slowed(const Outcome& last);

  const std::string subject_;  // a digest of the settings that say what is measured
  double gain_, damping_, scale_;
  Reference slowed_;
  std::optional<Admittance> admittance_;
  bool with_drift_;
};

}  // namespace esns
