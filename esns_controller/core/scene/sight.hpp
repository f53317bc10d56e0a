// The latest cloud of one sensor, and whether it can still be trusted.
#pragma once

#include "cloud.hpp"
#include "core/archive.hpp"

namespace esns::scene {

class Sight {
 public:
  explicit Sight(const Fields& fields) : timeout_(fields.number("timeout", kPositiveOrUnlimited)) {}

  const Cloud* cloud() const { return shared_->get(); }
  // Leaves the last one in `next`, to be freed outside the cycle.
  void swap(SharedCloud& next, double its_age) {
    shared_->swap(next);
    age = its_age, awaited = false, cells = cloud()->cells();
  }

  // Nobody knows how long there were no cycles, so only a new cloud is sure to be fresh.
  void restart() { awaited = awaited || timeout_ < kInfinity; }
  bool stale() const { return !awaited && age > timeout_; }

  // The two then have one cloud between them. So a cycle neither copies nor frees any.
  void take_over(const Sight& old) {
    shared_ = old.shared_, age = old.age, awaited = old.awaited, cells = old.cells;
  }
  void exchange(Archive& archive) { archive(age, awaited, cells); }

  double age = 0;
  bool awaited = true;  // the robot holds still meanwhile
  int cells = 0;

 private:
  const double timeout_;
  const std::shared_ptr<SharedCloud> own_ = std::make_shared<SharedCloud>();
  std::shared_ptr<SharedCloud> shared_ = own_;
};

}  // namespace esns::scene
