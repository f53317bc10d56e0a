#include "nudge.hpp"

namespace esns {

bool Nudge::watch(Freedom& freedom, const double* miss, int rows) {
  if (dot(miss, last_miss_.data(), rows) < 0 || freedom.count_below(kClear) == 0) armed_ = true;
  std::copy_n(miss, rows, last_miss_.data());
  if (!armed_ || freedom.count_below(kSingular) == 0) return false;
  armed_ = false;
  time_left_ = kNudgeDuration;
  return true;
}

const double* Nudge::push(const Goal& goal, Freedom& freedom, const Cycle& cycle) {
  if (time_left_ <= 0) return nullptr;
  time_left_ -= cycle.pace * cycle.dt;
  const Bounded& joints = *cycle.joints;
  const int n = joints.rows;
  for (int j = 0; j < n; ++j) {
    // The bias keeps the direction steady for a joint in the middle of its range.
    const bool up = 2 * (joints.most[j] - joints.value[j]) >= joints.value[j] - joints.least[j];
    const double speed =
        std::min(cycle.pace * kNudgeSpeed, kNudgeSpeedShare * joints.max_velocity[j]);
    scratch_[j] =
        goal.uses(j, n, kSingular) ? (up ? speed : -speed) * (1 + std::sin(j + 1.0) / 3) : 0;
  }
  // Only what neither higher priorities nor the goal itself would feel.
  freedom.keep_free_part(scratch_.data(), push_.data());
  for (int i = 0; i < goal.rows; ++i) felt_[i] = dot(&goal.jacobian[i * n], push_.data(), n);
  freedom.factorise(square(kClear) / 4);
  freedom.solve(felt_.data(), scratch_.data());
  add_scaled(push_.data(), -1, scratch_.data(), n);
  return push_.data();
}

}  // namespace esns
