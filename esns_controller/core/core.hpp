// The core: a program, run one cycle at a time. State in, command out.
//
// It includes neither Python nor ROS. Once built, it does not allocate, lock, log or throw; only a
// host's own quantity or solver may.
#pragma once

#include "control/brake.hpp"
#include "control/hierarchy.hpp"
#include "control/jerk_limit.hpp"
#include "control/lookout.hpp"
#include "control/pacing.hpp"
#include "control/speed_override.hpp"

namespace esns {

// One number a joint. The effort is empty below torque level.
struct Command {
  Vector position, velocity, effort;
  Vector scales;  // for each priority, the share of the motion asked for that it gets
};

class Core {
 public:
  // Throws ProgramError. `kinematics` must be made from the same program's section "robot".
  Core(const Fields& program, std::shared_ptr<Kinematics> kinematics, Extensions extensions = {});

  // Whether a measured position can be given to the calls below. A velocity may be null or NaN.
  bool is_usable(const double* q) const;

  // Starts, or resumes after a stop, dropping all targets sent. The command holds `q`.
  void reset(const double* q, const double* v);
  // One cycle. A time that is not positive leaves the command as it was.
  void step(const double* q, const double* v, double elapsed);
  // One cycle of braking without a measurement, from where the commands have led.
  void step_blind(double elapsed);
  // Brakes within the limits of the joints and, unless they have failed, of the tasks. The first
  // reason stays. `deceleration` stands in for the acceleration limits, unless it is null.
  void stop(const Stop& why, const double* deceleration = nullptr);
  // The same, for a robot that is not where the last command took it. It runs no task.
  void stop_from(const double* q, const double* v, const double* deceleration = nullptr);
  // Goes on from `old`, between two cycles. Returns false if that has other joints.
  bool take_over(const Core& old);

  bool braked() const { return stopped.cause != Stop::kNone && brake_.done(); }
  // The command that is safe to leave with the robot for ever. Under `effort_rate` its effort gets
  // only as near to that as it may in `dt`, and counts as sent.
  void hold(Command& result, double dt);
  // Whether a reported joint carries something that counts.
  bool depends_on_reported(int joint) const {
    return std::count(carrying_.begin(), carrying_.end(), joint) > 0;
  }
  // Saves its state for a mirror, or becomes a mirror of the one saved. A mirror is not to step.
  void exchange(Archive& archive);

  const std::shared_ptr<Kinematics> robot;
  const JointLimits limits;
  JointState state;
  Pacing pacing;
  SpeedOverride speed_override;
  ControlLevel level;
  Hierarchy hierarchy;
  Command command;
  Stop stopped;
  const double state_timeout;
  bool started = false;
  long cycles_out_of_work = 0;

 private:
  void stand(Command& result);
  void run(double dt, bool measured);
  double observe(const double* q, const double* v, double elapsed);
  bool advance_reported_joints(double dt);
  bool follow_override(double dt);
  bool solve(double dt, bool moved);
  void begin_braking(const double* deceleration);
  void brake(double dt, bool measured);
  void keep_task_limits(double dt, bool measured);
  void follow(const double* velocity, const double* acceleration, double dt);

  Lookout lookout_{hierarchy.tasks};
  JerkLimit jerk_;
  Brake brake_;
  double most_following_error_;
  std::vector<int> carrying_;  // the reported joints that carry something that counts
  bool stalled_ = false, pausing_ = false;
  bool tasks_sound_ = true;   // false once a task or the solver has failed, or has thrown
  double speed_at_stop_ = 0;  // of all joints together
};

}  // namespace esns
