// A target that is sent while the robot runs.
#pragma once

#include "follower.hpp"
#include "stream.hpp"
#include "target.hpp"

namespace esns {

class InputTarget : public Target {
 public:
  InputTarget(const Subject& subject, const Fields& fields);

  // Either may be null. NaN in the position keeps what was there. A velocity alone is a twist,
  // and positions alone that follow each other closely are a stream.
  void set(const double* position, const double* velocity, const GivenIn& frame);
  // Replaces any other target. Leaves the last course in `course`, to be freed outside the cycle.
  void follow(std::shared_ptr<const Course>& course, const GivenIn& frame);
  void halt(double course) { follower_.halt(course); }
  const Follower::Progress& progress() const { return follower_.progress(); }

  void start(const double* value) override;
  bool update(double dt, const Outcome& last) override;
  bool take_over(const Target& old) override;
  void exchange(Archive& archive) override;
  bool has_leapt() const override { return leapt_; }
  Role role(int part) const override;
  const Reference& followed() const override {
    return stream_.is_flowing() ? stream_.reference() : reference;
  }

 private:
  void forget();
  void go_with_robot(bool hindered);
  void drive(Space::Part part, bool hindered);

  struct State {
    Vector asked;    // the velocity sent, on the axes that count
    Vector heading;  // of each part that is driven or still braking
    Vector owed;     // for each part, at its first entry: ground that is still to be made up
    double time_left = 0, last_dt = 0;
    bool twisting = false, beginning = false, changed = false;
  };

  double timeout_;
  State state_;
  Stream stream_;
  Follower follower_;
  bool leapt_ = false, left_course_ = false;
  Vector goal_, error_, rate_;  // scratch
};

}  // namespace esns
