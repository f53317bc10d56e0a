#include "yielding.hpp"

#include "constants.hpp"
#include "core/shaping/bounds.hpp"

namespace esns::torque {

Yielding::Yielding(int size, const std::vector<Priority>& priorities)
    : size_(size), priorities_(priorities), free_(size), factor_(size), solver_(size) {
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

const double* Yielding::give_way(const double* asked, const Vector& load, const Vector& escaping,
                                 const double* inertia, int count, const Cycle& cycle) {
  const auto entry = [&](int i, int k) { return inertia[std::size_t(i) * size_ + k]; };
  free_ = load;
  if (any(load.data(), size_)) {
    if (factor_.factor(size_, entry, [](double own, double taken) { return own - taken; }) > 0)
      return asked;
    factor_.solve(free_.data());
  }
  add_scaled(free_.data(), 1, asked, size_);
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
