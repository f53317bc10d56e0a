#include "means.hpp"

namespace esns {
namespace {

constexpr double kWeakest = 1e-3;  // of the largest singular value; a weaker direction is left out
constexpr double kLeastRate = 1e-12;

struct Times {
  double value = kInfinity;
  int set_by = -1;
  int joint() const { return set_by; }
};

}  // namespace

Means::Means(const JointLimits& limits, int rows)
    : joints_(int(limits.velocity.size())), rows_(rows), jacobian_(std::size_t(rows) * joints_),
      turned_(jacobian_), inverse_squares_(rows), gradient_(joints_), motion_(joints_),
      sparing_(limits.velocity, limits.acceleration) {}

void Means::factorise(const Vector& jacobian) {
  turned_ = jacobian_ = jacobian;
  const Rows turned{turned_.data(), joints_};
  orthogonalise(turned, rows_, joints_, {nullptr, 0});
  double largest = 0;
  for (int i = 0; i < rows_; ++i) {
    inverse_squares_[i] = dot(turned[i], turned[i], joints_);
    largest = std::max(largest, inverse_squares_[i]);
  }
  for (double& own : inverse_squares_) own = own > square(kWeakest) * largest ? 1 / own : 0;
}

// Starts from the least joint motion, which is the inverse of J'J times J' rates.
double Means::most_times(const Vector& rates, const Vector& limits) {
  const int n = joints_;
  const Rows jacobian{jacobian_.data(), n}, turned{turned_.data(), n};
  zero(gradient_), zero(motion_);
  for (int i = 0; i < rows_; ++i) add_scaled(gradient_.data(), rates[i], jacobian[i], n);
  for (int i = 0; i < rows_; ++i)
    add_scaled(motion_.data(), square(inverse_squares_[i]) * dot(turned[i], gradient_.data(), n),
               turned[i], n);

  const auto times_of = [&](const Vector& motion) {
    Times times;
    for (int j = 0; j < n; ++j)
      if (const double own = limits[j] / (std::abs(motion[j]) + kLeastRate); own < times.value)
        times = {own, j};
    return times;
  };
  const auto keep_idle = [&](double* motion) {
    for (int i = 0; i < rows_; ++i)
      add_scaled(motion, -dot(turned[i], motion, n) * inverse_squares_[i], turned[i], n);
  };
  return sparing_.best_pace(motion_, times_of, keep_idle, [](const Vector&) { return true; }).value;
}

}  // namespace esns
