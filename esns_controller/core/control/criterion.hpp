// The paper's u_r: a joint velocity that climbs a criterion, in the freedom that tasks leave.
#pragma once

#include "core/quantities/quantity.hpp"
#include "core/robot/joint_limits.hpp"

namespace esns {

// It climbs a quantity's first row or, without one, -(q - middle)^2 / (2 half_range), summed over
// the joints that have a range.
class Criterion {
 public:
  Criterion(Kinematics& robot, const JointLimits& limits, const Fields& fields)
      : robot_(robot), limits_(limits), gain_(fields.number("gain", kPositive)),
        quantity_(fields.has("quantity") ? make_quantity(robot, fields.section("quantity"))
                                         : nullptr) {}

  void prefer(Vector& velocity) {
    if (quantity_) quantity_->evaluate(false);
    double excess = 1;
    for (int j = 0; j < robot_.size; ++j) {
      velocity[j] = gain_ * (quantity_ ? quantity_->motion.jacobian[j] : centring(j));
      excess = std::max(excess, std::abs(velocity[j]) / (kSpeedShare * limits_.velocity[j]));
    }
    for (double& speed : velocity) speed /= excess;
  }

 private:
  static constexpr double kSpeedShare = 0.3;  // of the limits: an afterthought should not hurry

  double centring(int j) const {
    const double lower = limits_.lower[j], upper = limits_.upper[j], range = upper - lower;
    return range > 0 && range < kInfinity ? 2 / range * ((lower + upper) / 2 - robot_.q[j]) : 0;
  }

  Kinematics& robot_;
  const JointLimits& limits_;
  double gain_;
  std::unique_ptr<Quantity> quantity_;
};

}  // namespace esns
