#include "hardware.hpp"

namespace esns {
namespace {

constexpr double kUnknown = std::numeric_limits<double>::quiet_NaN();
constexpr double kNearCommand = 0.01;  // rad or m

bool known(double value) { return std::abs(value) < kHuge; }

}  // namespace

Hardware::Hardware(const Wiring& wiring, const Kinematics& robot)
    : states(wiring.states.size(), kUnknown), commands(wiring.commands.size(), kUnknown),
      position(robot.size + robot.reported->size(), kUnknown), velocity(position), wiring_(wiring),
      bases_(wiring.bases.size()), start_(robot.size) {}

bool Hardware::read(Core& core, double time, double period) {
  const int size = core.robot->size;
  if (wiring_.reads_scaling && known(states.back()))
    core.speed_override.scaling = std::clamp(states.back(), 0.0, 1.0);
  for (std::size_t i = 0; i < states.size(); ++i) {
    const Wire& wire = wiring_.states[i];
    if (wire.joint >= 0)
      (wire.role == Wire::kPosition ? position : velocity)[wire.joint] = states[i];
  }
  for (std::size_t i = 0; i < bases_.size(); ++i)
    read_base(wiring_.bases[i], bases_[i], time, period, core.state_timeout);

  bool complete = core.is_usable(position.data());
  for (const Wire& wire : wiring_.states) {
    if (wire.joint < size || wire.role != Wire::kPosition) continue;
    const Vec3 speed{velocity[wire.joint]};
    if (known(position[wire.joint]))
      (*core.robot->reported)[wire.joint - size].report({position[wire.joint]},
                                                        known(speed.x) ? &speed : nullptr);
    else if (core.depends_on_reported(wire.joint - size))
      complete = false;
  }
  return complete;
}

// Odometry is often slower than the joints, so a base is carried on to their time.
void Hardware::read_base(const Base& base, Odometer& odometer, double time, double period,
                         double timeout) {
  odometer.age += std::max(period, 0.0);
  if (const Odometry* news = odometer.inbox.take();
      news && (news->stamp == 0 || news->stamp != odometer.last.stamp))
    odometer.last = *news, odometer.age = 0;
  const Odometry& last = odometer.last;
  const Quaternion& turn = last.orientation;
  const bool usable =
      odometer.age <= timeout && std::abs(turn.v.dot(turn.v) + square(turn.w) - 1) < 0.5;
  const Vec3 ahead = turn.normalised().turn({1, 0, 0});
  const double yaw = std::atan2(ahead.y, ahead.x), cos = std::cos(yaw), sin = std::sin(yaw);
  const double behind = std::abs(time - last.stamp) <= timeout ? time - last.stamp : odometer.age;
  const auto set = [&](int joint, double place, double speed) {
    velocity[joint] = speed;
    position[joint] = usable ? place + (known(speed) ? speed * behind : 0) : kUnknown;
  };
  const double before = position[base.yaw];
  set(base.x, last.x, cos * last.forward - sin * last.sideways);
  set(base.y, last.y, sin * last.forward + cos * last.sideways);
  set(base.yaw, known(before) ? before + std::remainder(yaw - before, 2 * kPi) : yaw, last.turning);
}

void Hardware::forget_odometry() {
  for (Odometer& odometer : bases_) odometer.age = kInfinity;
}

void Hardware::start(Core& core) {
  std::copy_n(position.data(), start_.size(), start_.data());
  for (std::size_t i = 0; i < commands.size(); ++i) {
    const Wire& wire = wiring_.commands[i];
    if (wire.role == Wire::kPosition && std::abs(commands[i] - position[wire.joint]) < kNearCommand)
      start_[wire.joint] = commands[i];
  }
  core.reset(start_.data(), velocity.data());
  // A joint under position commands stands still between them, whatever its noise says.
  core.state.stalled();
}

void Hardware::write(const Command& command) {
  for (std::size_t i = 0; i < commands.size(); ++i) {
    const auto& [name, role, joint] = wiring_.commands[i];
    if (role == Wire::kPosition) commands[i] = command.position[joint];
    if (role == Wire::kVelocity) commands[i] = command.velocity[joint];
    if (role == Wire::kEffort) commands[i] = command.effort[joint];
    // The LBR's cabinet pulls towards this position with a spring. The measured one cancels that.
    if (role == Wire::kMeasuredPosition)
      commands[i] = known(position[joint]) ? position[joint] : command.position[joint];
    if (role < Wire::kForward) continue;
    const Base& base = *wiring_.base_of(joint);
    const double yaw = command.position[base.yaw], x = command.velocity[base.x],
                 y = command.velocity[base.y];
    commands[i] = role == Wire::kForward ? std::cos(yaw) * x + std::sin(yaw) * y
                                         : std::cos(yaw) * y - std::sin(yaw) * x;
  }
}

void Hardware::write_stillness() {
  for (std::size_t i = 0; i < commands.size(); ++i) {
    const Wire& wire = wiring_.commands[i];
    const bool places = wire.role == Wire::kPosition || wire.role == Wire::kMeasuredPosition;
    if (places && !(std::abs(commands[i] - position[wire.joint]) < kNearCommand))
      commands[i] = known(position[wire.joint]) ? position[wire.joint] : kUnknown;
    if (!places && wire.role != Wire::kEffort) commands[i] = 0;
  }
}

}  // namespace esns
