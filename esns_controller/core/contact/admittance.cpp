#include "admittance.hpp"

#include "core/shaping/rows.hpp"

namespace esns {
namespace {

// m/s or rad/s. A load that would move it slower does not keep a blocked task from coming to rest.
constexpr double kHardlyDriven = 1e-3;
// s. Under a jerk limit the robot trails the mass. One that is held back drags it along this soon.
constexpr double kDragTime = 0.03;

}  // namespace

bool Admittance::steer(Tracking& rows, double dt, const Outcome& last) {
  const bool was_running = std::exchange(running_, last.pace > 0);
  if (!running_) return false;
  const bool trails = was_running && subject_.limits.has_jerk();
  const double drag = !trails ? 1 : last.hindered() ? std::min(dt / kDragTime, 1.0) : 0;
  // At second order, this far ahead is the velocity whose error gives the mass's acceleration.
  const bool accelerates = subject_.second_order;
  const double ahead = accelerates ? 1 / (stable_gain(response_, dt) * dt) : 1;

  const Compliance::Six felt = compliance_.felt(), pull = compliance_.pull(rows.value.data());
  Compliance::Six wanted;
  compliance_.wanted.write(wanted.data());
  bool driven = false;
  Compliance::Six left{};
  std::copy_n(rows.value.data(), rows.rows, left.data());
  compliance_.drop_slack(left.data());
  squared_error = 0;
  if (trails) means_.factorise(rows.jacobian);
  for (int i = 0; i < rows.rows; ++i) {
    const int axis = subject_.space.axes[i];
    if (!compliance_.yields(axis)) continue;
    double actual = dot(rows.row(i), subject_.robot.v.data(), rows.joints) - rows.wanted[i];
    // At velocity level, the Jacobian and the target have both changed since that was commanded.
    if (!accelerates) actual += (rows.acceleration[i] - rows.drift[i]) * dt;
    const double load = felt[axis] + wanted[axis] + pull[axis], lead = velocity_[axis] - actual;
    const bool pulled_back = last.blocked && lead * load < 0;
    const double now = actual + (pulled_back ? 0 : (1 - drag) * lead);
    const double damping =
        std::max(compliance_.damping[axis], trails ? least_damping(i, std::abs(now)) : 0);
    velocity_[axis] =
        last.pace * next_velocity(axis, damping, now / last.pace, load, last.pace * dt);
    rows.value[i] = 0, squared_error += square(left[i]);
    rows.wanted[i] += now + ahead * (velocity_[axis] - now);
    driven =
        driven || std::abs(felt[axis] + wanted[axis]) > kHardlyDriven * compliance_.damping[axis];
  }
  return driven;
}

// A jerk limit delays a change of speed. A spring would swing ever wider on less damping than its
// stiffness times that delay.
double Admittance::least_damping(int row, double speed) {
  const double stiffness = compliance_.stiffness[subject_.space.axes[row]];
  if (stiffness == 0) return 0;
  zero(unit_), unit_[row] = 1;
  const double jerk = kEasingShare * means_.most_times(unit_, subject_.limits.jerk);
  return jerk > 0 ? stiffness * std::sqrt(speed / jerk) : 0;
}

// Exact for the mass and the damper. A spring that is too stiff for the step is slowed to one that
// cannot overshoot in it, so no setting is unstable.
double Admittance::next_velocity(int axis, double damping, double velocity, double load,
                                 double dt) const {
  const double share = -std::expm1(-damping / compliance_.mass[axis] * dt);
  const double next = velocity + share * (load / damping - velocity);
  return next / std::max(1.0, compliance_.stiffness[axis] * share / damping * dt);
}

}  // namespace esns
