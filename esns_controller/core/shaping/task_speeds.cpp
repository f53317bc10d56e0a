#include "task_speeds.hpp"

namespace esns {
namespace {

// Calls `visit` with each limit's priority, first row, number of rows, and top speed in a plan.
template <class Visit>
void each_limit(const std::vector<Priority>& priorities, int lowest, Visit visit) {
  for (int priority = 1; priority <= lowest; ++priority) {
    const Bounded& rows = priorities[priority].bounded;
    for (int i = 0; i < rows.rows; ++i)
      if (rows.max_velocity[i] < kInfinity && !rows.idle(i))
        visit(priority, i, 1, kPlannedTaskSpeed * rows.max_velocity[i]);
    for (const SpeedLimit& limit : rows.speeds)
      visit(priority, limit.first_row, 3, kPlannedTaskSpeed * kLongestBox * limit.most);
  }
}

std::array<double, 3> rates_of(const Bounded& rows, int first, int count, const double* velocity) {
  std::array<double, 3> rates{};
  for (int i = 0; i < count; ++i)
    rates[i] = rows.rate(first + i, velocity) - (count > 1 ? rows.shift_velocity[first + i] : 0);
  return rates;
}

// The largest share, up to 1, of the way from one velocity to another that is within `top`, or else
// the one that is nearest to that.
double share_within(const Vec3& from, const Vec3& to, double top) {
  const Vec3 way = to - from;
  const double squared_length = way.dot(way);
  if (to.length() <= top || squared_length < square(kTinyRate)) return 1;
  const double nearest = -from.dot(way) / squared_length;
  const double beyond = square(nearest) + (square(top) - from.dot(from)) / squared_length;
  return std::clamp(nearest + std::sqrt(std::max(beyond, 0.0)), 0.0, 1.0);
}

}  // namespace

bool TaskSpeeds::passed(const std::vector<Priority>& priorities, int priority,
                        const double* velocity) {
  bool found = false;
  each_limit(priorities, priority, [&](int owner, int first, int count, double top) {
    found |= norm(rates_of(priorities[owner].bounded, first, count, velocity).data(), 3) > top;
  });
  return found;
}

Share TaskSpeeds::allowed(const std::vector<Priority>& priorities, int priority, Freedom& freedom,
                          const double* least, const double* most) {
  Share share;
  each_limit(priorities, priority, [&](int owner, int first, int count, double top) {
    const Bounded& rows = priorities[owner].bounded;
    auto from = rates_of(rows, first, count, least), to = rates_of(rows, first, count, most);
    if (norm(to.data(), count) <= top) return;
    keep_forced(rows.row(first), count, freedom, from.data(), to.data());
    if (const double own = share_within(Vec3::at(from.data()), Vec3::at(to.data()), top);
        own < share.value)
      share = {own, {owner, first, to[0] > 0 ? 1 : -1, kVelocity}};
  });
  return share;
}

void TaskSpeeds::keep_forced(const double* rows, int count, Freedom& freedom, double* first,
                             double* second) {
  const Rows idle{idle_.data(), joints_};
  for (int i = 0; i < count; ++i) {
    std::copy_n(rows + std::ptrdiff_t{i} * joints_, joints_, idle[i]);
    freedom.keep_idle_part(idle[i]);
  }
  gram_.factor(
      count, [&](int i, int j) { return dot(idle[i], idle[j], joints_) / square(kWeakRemedy); },
      [](double diagonal, double taken) { return 1 + diagonal - taken; });
  gram_.solve(first), gram_.solve(second);
}

}  // namespace esns
