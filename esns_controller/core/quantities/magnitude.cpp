#include "magnitude.hpp"

namespace esns {
namespace {
constexpr double kShortOfEnd = 1e-3;    // rad; an angle of half a turn has no direction either
constexpr double kMostCurvature = 100;  // 1/m or 1/rad; keeps the drift finite through zero
}  // namespace

void Magnitude::evaluate(bool with_drift) {
  const Polar now = polar(with_drift);
  double across = 0;
  for (int i = 0; i < all_.rows; ++i) {
    all_.set_row(i, now.directions[i], now.vector);
    if (i > 0) across += square(all_.velocity(i, robot.v));
  }
  motion.value[0] = now.length;
  motion.copy_row(0, all_, 0);
  motion.drift[0] += std::clamp(now.curvature, -kMostCurvature, kMostCurvature) * across;
}

void Magnitude::track(const Reference& reference, Tracking& rows) {
  const double goal = std::clamp(reference.position[0], 0.0, greatest_ - kShortOfEnd);
  if (goal > kZero) {
    for (Vector* column : {&rows.jacobian, &rows.drift, &rows.rate}) zero(*column);
    rows.copy_row(0, motion, 0);
  } else {
    for (int i = 0; i < rows.rows; ++i) rows.copy_row(i, all_, i);
  }
  for (int i = 0; i < rows.rows; ++i) rows.wanted[i] = -rows.rate[i];
  rows.value[0] = goal - motion.value[0];
  rows.wanted[0] += reference.velocity[0];
  rows.acceleration[0] = reference.acceleration[0];
}

}  // namespace esns
