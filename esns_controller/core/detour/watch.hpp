// Tells when one task is stuck short of a target that stands still, and when that target is new.
#pragma once

#include "constants.hpp"
#include "core/control/task.hpp"

namespace esns::detour {

class Watch {
 public:
  explicit Watch(const Space& space)
      : still_at_(space.value_size), sought_(space.value_size), difference_(space.rate_size) {}

  void restart() { least_error_ = kInfinity, idle_ = 0; }

  void observe(const Task& task, bool blocked, double dt) {
    const double error = norm(task.tracking.value.data(), task.tracking.rows);
    arrived_ = error < kArrived;
    if (least_error_ == kInfinity || has_left(task, still_at_, kStill)) {
      still_at_ = task.target->reference.position;
      least_error_ = error, idle_ = 0;
    }
    if (!blocked || arrived_ || error < (1 - kProgressShare) * least_error_)
      least_error_ = error, idle_ = 0;
    idle_ += dt;
  }

  bool arrived() const { return arrived_; }
  bool stuck() const { return !arrived_ && idle_ > kPatience; }

  void note_target(const Task& task) { sought_ = task.target->reference.position; }
  bool has_new_target(const Task& task) { return has_left(task, sought_, kNewTarget); }
  bool fits(const Watch& other) const {
    return sought_.size() == other.sought_.size() && difference_.size() == other.difference_.size();
  }

 private:
  // A twist has no goal, however slow it is.
  bool has_left(const Task& task, const Vector& place, double distance) {
    task.quantity->space.error(task.target->reference.position.data(), place.data(),
                               difference_.data());
    return task.target->role(0) != Target::kNoTwist ||
           !(norm(difference_.data(), int(difference_.size())) < distance);
  }

  Vector still_at_, sought_, difference_;
  double least_error_ = kInfinity, idle_ = 0;
  bool arrived_ = false;
};

}  // namespace esns::detour
