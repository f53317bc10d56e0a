#include "impedance.hpp"

#include "constants.hpp"
#include "core/shaping/jerk.hpp"
#include "core/shaping/rows.hpp"

namespace esns::torque {

Impedance::Impedance(Compliance& compliance, const Subject& subject, double response,
                     const Fields& fields)
    : compliance_(compliance), subject_(subject), response_(response), damping_(compliance.damping),
      joints_(fields.indices("feeling_joints", subject.robot.size, 0, subject.robot.size)),
      motions_(6 * joints_.size()), momenta_(motions_) {
  compliance.estimated.emplace();
}

void Impedance::feel(const Bearing& bearing, const Tracking& rows, double dt) {
  const int count = int(joints_.size());
  invert_jacobian();
  Compliance::Six wrench{};
  for (int axis = 0; axis < 6; ++axis)
    for (int k = 0; k < count; ++k)
      wrench[axis] += motion(axis)[k] * (bearing.load[joints_[k]] - bearing.borne[joints_[k]]);
  compliance_.estimated = Wrench::at(wrench.data());
  for (int axis = 0; axis < 6; ++axis)
    for (int k = 0; k < count && compliance_.yields(axis); ++k)
      bearing.borne[joints_[k]] += jacobian(axis, k) * wrench[axis];
  weigh(bearing, dt);

  const Compliance::Six felt = compliance_.felt(), pull = compliance_.pull(rows.value.data());
  compliance_.wanted.write(unbalanced_.data());
  for (int i = 0; i < rows.rows; ++i) {
    const int axis = subject_.space.axes[i];
    unbalanced_[axis] += felt[axis] + pull[axis];
    speed_[axis] = dot(rows.row(i), subject_.robot.v.data(), rows.joints) - rows.wanted[i];
  }
}

// Damped least squares. Where the joints are too few to tell, a load counts as on a tracked axis.
void Impedance::invert_jacobian() {
  const int count = int(joints_.size());
  const auto damping = [&](int axis) {
    return subject_.space.counts[axis] > 0 ? kFeelingDamping : kUntrackedDamping;
  };
  const auto entry = [&](int a, int b) {
    double sum = a == b ? damping(a) : 0;
    for (int k = 0; k < count; ++k) sum += jacobian(a, k) * jacobian(b, k);
    return sum;
  };
  factor_.factor(6, entry, [](double own, double taken) { return own - taken; });
  for (int k = 0; k < count; ++k) {
    double column[6], rest[6];
    for (int axis = 0; axis < 6; ++axis) column[axis] = jacobian(axis, k);
    factor_.solve(column);
    // A second pass squares the damping's error.
    for (int axis = 0; axis < 6; ++axis) rest[axis] = damping(axis) * column[axis];
    factor_.solve(rest);
    for (int axis = 0; axis < 6; ++axis)
      motions_[std::size_t(axis) * count + k] = column[axis] + rest[axis];
  }
}

// One mass an axis keeps the axes apart, also along a wall. None may be much lighter than the arm,
// or the tool would bounce on a hard surface. A light wrist is made heavy enough for its damper.
void Impedance::weigh(const Bearing& bearing, double dt) {
  const int count = int(joints_.size()), n = subject_.robot.size;
  zero(momenta_);
  for (int axis = 0; axis < 6; ++axis)
    for (int k = 0; k < count && compliance_.yields(axis); ++k)
      for (int l = 0; l < count; ++l)
        momenta_[std::size_t(axis) * count + k] +=
            bearing.inertia[std::size_t(joints_[k]) * n + joints_[l]] * motion(axis)[l];
  const auto inertia = [&](int a, int b) {
    return dot(motion(a), &momenta_[std::size_t(b) * count], count);
  };
  const double lag = 1 / stable_gain(bearing.gain, dt);
  Compliance::Six least{};
  for (int axis = 0; axis < 6; ++axis) {
    if (!compliance_.yields(axis)) continue;
    compliance_.damping[axis] =
        std::max(damping_[axis], kDampedLags * lag * compliance_.stiffness[axis]);
    least[axis] = std::max(inertia(axis, axis), kMassLags * lag * compliance_.damping[axis]);
  }
  for (int a = 0; a < 6; ++a) {
    if (!compliance_.yields(a)) continue;
    double coupled = 0;  // Gershgorin's bound, in units of those masses
    for (int b = 0; b < 6; ++b)
      if (compliance_.yields(b))
        coupled += std::abs(inertia(a, b)) * std::sqrt(least[a] / least[b]);
    compliance_.mass[a] = std::max(least[a], coupled);
  }
}

double Impedance::most(int joint) const {
  return kSpeedingUpShare * subject_.limits.usable_acceleration[joint];
}

// A spring that asks for more acceleration or jerk than there is can swing ever wider. So it brakes
// as for a wall, which stands beyond its point of balance by the widest swing that the limits
// allow.
double Impedance::calm(int axis, double acceleration, double lag) const {
  const double stiffness = compliance_.stiffness[axis];
  double braking = kInfinity, jerk = kAnyJerk;
  for (std::size_t k = 0; k < joints_.size(); ++k) {
    const double share = kBrakingShare / std::max(std::abs(motion(axis)[k]), kTinyRate);
    const double own = subject_.limits.jerk[joints_[k]];
    const double curved = own < kInfinity ? kCurvedAcceleration * std::cbrt(square(own)) : own;
    braking = std::min(braking,
                       share * std::min(subject_.limits.usable_acceleration[joints_[k]], curved));
    jerk = std::min(jerk, share * kEasingShare * own);
  }
  const double frequency = std::sqrt(stiffness / compliance_.mass[axis]);
  if (frequency < kLeastFrequency || braking == kInfinity) return acceleration;
  const double widest = std::min(braking, jerk / frequency) / square(frequency);
  const double sign = std::copysign(1.0, speed_[axis]);
  const double room = std::max(sign * unbalanced_[axis] / stiffness + widest, 0.0);
  const Approach curve = eased_approach(room, frequency, braking, jerk);
  return sign *
         std::min(sign * acceleration, curve.acceleration(std::abs(speed_[axis]), lag, jerk));
}

void Impedance::pace(Tracking& rows, double dt, bool blocked) {
  const double response = stable_gain(response_, dt);
  Compliance::Six own{};  // beyond the target's acceleration
  for (int i = 0; i < rows.rows; ++i) {
    const int axis = subject_.space.axes[i];
    if (!compliance_.yields(axis)) continue;
    own[axis] =
        response * (rows.wanted[i] - dot(rows.row(i), subject_.robot.v.data(), rows.joints));
    asked_[axis] = rows.acceleration[i] + own[axis];
    const double calmer = calm(axis, own[axis], 1 / response);
    rows.wanted[i] += (calmer - std::exchange(own[axis], calmer)) / response;
  }
  double excess = 1;
  for (std::size_t k = 0; k < joints_.size(); ++k) {
    double acceleration = 0;
    for (int axis = 0; axis < 6; ++axis) acceleration += own[axis] * motion(axis)[k];
    excess = std::max(excess, std::abs(acceleration) / most(joints_[k]));
  }
  // What a wall stops takes no acceleration, and should not slow the motion along it.
  if (blocked) excess = std::clamp(excess_ * (1 + kRepacing * (used_ - 1)), 1.0, excess);
  excess_ = excess;
  for (int i = 0; i < rows.rows; ++i)
    rows.wanted[i] -= (1 - 1 / excess) * own[subject_.space.axes[i]] / response;
}

void Impedance::add_withheld(const Tracking& rows, const double* u, bool blocked, double* result) {
  used_ = 0;
  for (const int joint : joints_) used_ = std::max(used_, std::abs(u[joint]) / most(joint));
  if (blocked) return;
  const Compliance::Six felt = compliance_.felt();
  const double firmness = norm(felt.data(), 3) / kFirmForce + norm(&felt[3], 3) / kFirmTorque;
  pushed_ += (std::min(firmness, kMostFirmness) - pushed_) / kFirmnessMemory;
  const double pushed = std::min(square(pushed_), 1.0);
  for (int i = 0; i < rows.rows; ++i) {
    const int axis = subject_.space.axes[i];
    if (!compliance_.yields(axis)) continue;
    const double caused = std::abs(felt[axis]) / compliance_.mass[axis];
    // Under a push the damper slows the tool as hard as a real one would.
    const double speed = dot(rows.row(i), subject_.robot.v.data(), rows.joints);
    const double damped = -pushed * speed * compliance_.damping[axis] / compliance_.mass[axis];
    const double withheld =
        std::clamp(asked_[axis] - rows.drift[i] - dot(rows.row(i), u, rows.joints),
                   std::min(damped, 0.0) - caused, std::max(damped, 0.0) + caused);
    for (std::size_t k = 0; k < joints_.size(); ++k)
      result[joints_[k]] += withheld * motion(axis)[k];
  }
}

}  // namespace esns::torque
