// Turns poses that come one after another, without velocities, into a smooth reference.
//
// A line is fitted to the latest poses, and the reference follows a point on it through four equal
// lags. When a pose is overdue, it follows the last one instead. Its motion is fed forward only as
// far as the robot could stop from it; the rest, and every jump, is left to the paced feedback.
#pragma once

#include "cadence.hpp"
#include "means.hpp"
#include "target.hpp"

namespace esns {

class Stream {
 public:
  // `smoothing` is the lag in s. Without one it comes from the stream's rate, and 0 is off.
  Stream(const Subject& subject, std::optional<double> smoothing);

  // Notes that a pose has come to replace `old`, whether it differs or not.
  void hear(const Vector& old);
  // Forgets the stream, so that the next pose is a single target.
  void end();
  void take_over(const Stream& old);
  // Sets this cycle's reference, on its way to the last pose, and returns whether it has moved.
  bool update(const Vector& goal, double dt);

  // Otherwise the goal is to be followed as it is.
  bool is_flowing() const { return state_.flowing; }
  const Reference& reference() const { return state_.reference; }

 private:
  // Four equal lags in a row. They pass no step, and keep the jerk continuous.
  struct Lags {
    double velocity = 0, acceleration = 0, jerk = 0;
    void pull(double distance, double pole, double dt);
    void advance(double spared_acceleration, double dt);
  };
  // One entry of a difference. Places count from the goal.
  struct Axis {
    double place = 0, slope = 0;  // of the line, when the goal came
    double last_step = 0, new_motion = 0;
    double aim = 0;      // the place that is followed
    double to_feed = 0;  // of the way there
    Lags whole, fed;
  };
  // Entries that are sent together: a position, an orientation, or a whole vector.
  struct Channel {
    int first, size;
    Cadence cadence;
    double age = kInfinity;  // of its last change
    double last_speed = 0, usual_speed = 0;
    double trust = 1;  // in the line, from how well it foretold the last pose
  };
  struct State {
    Reference reference;
    Vector last_goal, next;  // `next` is the reference's position when this cycle ends
    std::vector<Axis> axes;
    std::vector<Channel> channels;
    double silence = kInfinity;
    double share = 1;     // of the sender's motion that is predicted and fed forward
    double strained = 0;  // for how long it has lately asked too much of the joints
    bool heard = false, flowing = false;
  };

  void receive(const Vector& goal);
  void begin(double silence);
  bool is_motion(Channel& channel, double gap);
  void fit(Channel& channel, double gap);
  void leap_if_far();
  void judge_share();
  double affordable_share(double dt);
  void pull(Channel& channel, double dt);
  void advance(double dt);
  bool has_arrived() const;
  double lag(const Channel& channel) const { return smoothing_.value_or(channel.cadence.lag()); }
  double longest_gap() const;

  Subject subject_;
  std::optional<double> smoothing_;
  State state_;
  Means means_;
  double since_judged_ = kInfinity;
  Vector step_;  // scratch, as are the next two
  Reference sender_;
  Tracking tracking_;
};

}  // namespace esns
