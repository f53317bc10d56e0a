#include "yielding.hpp"

#include "constants.hpp"
#include "core/shaping/bounds.hpp"

namespace esns::torque {

Yielding::Yielding(int size, const std::vector<Priority>& priorities)
    : size_(size), priorities_(priorities), sum_(size), free_(size), factor_(size), solver_(size) {
  constexpr int kIterationsAJoint = 20;
  rooms_.reserve(priorities.size());
  for (const Priority& priority : priorities) {
    const Bounded& rows = priority.bounded;
    const Room& room = rooms_.emplace_back(Room{rows.lower, rows.upper});
    levels_.push_back({0, nullptr, nullptr, nullptr, rows.rows,
                       rows.are_joints ? nullptr : rows.jacobian.data(), room.lower.data(),
                       room.upper.data()});
  }
  solver_.reserve(levels_.data(), int(levels_.size()));
  solver_.limit_iterations(kIterationsAJoint * size);
}

const double* Yielding::add_within_limits(const double* asked, const Vector& more,
                                          const Cycle& cycle) {
  double share = 1;
  for (const auto& [rows, tracked] : priorities_) {
    for (int i = 0; i < rows.rows; ++i) {
      const double rate = rows.idle(i) ? 0 : rows.rate(i, more.data());
      if (std::abs(rate) < kTinyRate) continue;
      const double bound = bound_of_push(rows, i, std::copysign(1.0, rate), cycle);
      share = std::min(share, (bound - rows.rate(i, asked)) / rate);
    }
  }
  if (!(share > 0) || !all_finite(more.data(), size_)) return asked;
  for (int j = 0; j < size_; ++j) sum_[j] = asked[j] + share * more[j];
  return sum_.data();
}

const double* Yielding::give_way(const double* asked, const Vector& uncancelled, const Load& load,
                                 const double* inertia, int count, const Cycle& cycle) {
  const auto entry = [&](int i, int k) { return inertia[std::size_t(i) * size_ + k]; };
  const Vector& escaping = load.escaping;
  free_ = uncancelled;
  if (any(uncancelled.data(), size_)) {
    if (factor_.factor(size_, entry, [](double own, double taken) { return own - taken; }) > 0)
      return asked;
    factor_.solve(free_.data());
  }
  for (int j = 0; j < size_; ++j) free_[j] += asked[j] + load.catching[j];
  if (!all_finite(free_.data(), size_) || !all_finite(escaping.data(), size_)) return asked;
  if (fits(asked, escaping, count, cycle)) return free_.data();
  solver_.reset();
  const bool solved = solver_.solve(levels_.data(), count, inertia, free_.data());
  return solved && solver_.converged() && all_finite(solver_.u(), size_) ? solver_.u() : asked;
}

// Sets the bounds, and returns whether `free_` is within them.
bool Yielding::fits(const double* asked, const Vector& escaping, int count, const Cycle& cycle) {
  bool within = true;
  for (int k = 0; k < count; ++k) {
    const Bounded& rows = priorities_[k].bounded;
    const double margin = rows.are_joints ? kPushMargin : 0;
    for (int i = 0; i < rows.rows; ++i) {
      double &lower = rooms_[k].lower[i] = -kInfinity, &upper = rooms_[k].upper[i] = kInfinity;
      if (rows.idle(i)) continue;
      const double own = rows.rate(i, asked), pushed = rows.rate(i, free_.data());
      const double escaped = rows.rate(i, escaping.data());
      lower = std::min(own, bound_of_push(rows, i, -1, cycle) + margin) - escaped;
      upper = std::max(own, bound_of_push(rows, i, +1, cycle) - margin) - escaped;
      within = within && lower <= pushed && pushed <= upper;
    }
  }
  return within;
}

}  // namespace esns::torque
