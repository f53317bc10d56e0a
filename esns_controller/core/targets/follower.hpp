// Goes along a course that was sent: on time if the robot can, and otherwise on its path and later.
#pragma once

#include "outlook.hpp"

namespace esns {

class Follower {
 public:
  enum Phase : int { kNone, kRunning, kHalting, kFinished, kDropped };
  struct Progress {
    double id = 0;  // the course's
    Phase phase = kNone;
    double time = 0;    // on the course's clock
    double waited = 0;  // s for which the robot has stood blocked, short of the reference
  };

  explicit Follower(const Subject& subject);
  Follower(const Follower&) = delete;

  // Leaves the last course in `course`, to be freed outside the cycle. The next update begins.
  void follow(std::shared_ptr<const Course>& course, const Placement& given_in);
  // Brakes on the path, if that course is still the one followed.
  void halt(double id);
  void drop();
  void take_over(const Follower& old);
  void exchange(Archive& archive);
  // Sets this cycle's reference, and returns whether it has moved.
  bool update(Reference& reference, double dt, const Outcome& last);

  bool is_active() const {
    return track_.course() && (progress().phase == kRunning || progress().phase == kHalting);
  }
  // Whether the last update began anew from the robot's own motion.
  bool has_leapt() const { return leapt_; }
  const Progress& progress() const { return state_.progress; }

 private:
  void begin(double dt, const Outcome& last);
  void end(Reference& reference, bool held_back);
  double find_tangent();
  double rate_of_robot(double error, double length, double pace) const;
  double error_from(const Reference& reference);
  void move(Reference& reference, double dt);

  struct State {
    Progress progress;
    Vector place, velocity;  // when the last cycle ended, and during it
    double rate = 0;         // of the clock
    bool joined = false, was_active = false;
  };

  Subject subject_;
  Track track_;
  Outlook outlook_;
  State state_;
  bool leapt_ = false;
  Vector ahead_, step_;  // scratch, as are the next two
  Reference probe_;
  Tracking tracking_;
};

}  // namespace esns
