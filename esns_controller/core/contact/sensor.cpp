#include "sensor.hpp"

namespace esns {
namespace {

// The joints hardly feel a direction with a smaller singular value, so its estimate fades out.
// Otherwise a little noise would read as a large force near a singularity.
constexpr double kLeastFelt = 0.03;

}  // namespace

WrenchSensor::WrenchSensor(const ContactPoint& point, const Fields& fields)
    : sensed_joints(fields.indices("joints", point.robot.size, 0, point.robot.size)), point_(point),
      frame_(fields.has("frame") ? GivenIn(point.robot.read_mount(fields.section("frame")))
                                 : std::nullopt),
      identity_(fields.text("identity")), timeout_(fields.number("timeout", kPositive)),
      load_(point.robot.read_mount(fields.section("load"))), weight_(fields.point("weight")),
      torques_(sensed_joints.size()), torque_offsets_(sensed_joints.size()),
      motion_(point.robot, point.tool, Mount{}), jacobian_(6 * sensed_joints.size()),
      directions_(36) {}

bool WrenchSensor::accept(const double* numbers, int count, double age) {
  const bool sound =
      std::all_of(numbers, numbers + count, [](double number) { return std::abs(number) < kHuge; });
  state_.spoilt = state_.spoilt || !sound;
  if (sound) state_.heard = true, state_.age = age;
  return sound;
}

void WrenchSensor::hear(const Wrench& reading, const GivenIn& frame, double age) {
  double numbers[6];
  reading.write(numbers);
  if (!accept(numbers, 6, age)) return;
  state_.reading = {reading, frame ? frame : frame_}, state_.of_joints = false;
}

void WrenchSensor::hear_joints(const double* torques, double age) {
  if (!accept(torques, int(torques_.size()), age)) return;
  std::copy_n(torques, torques_.size(), torques_.data());
  state_.of_joints = true;
}

bool WrenchSensor::zero() {
  if (!can_zero()) return false;
  if (state_.of_joints) {
    double weight[6];
    weight_at(Placement::of(point_.place().origin, {})).write(weight);
    update_jacobian();
    torque_offsets_ = torques_;
    const int count = int(torques_.size());
    for (int row = 0; row < 6; ++row)
      add_scaled(torque_offsets_.data(), -weight[row], jacobian_.data() + row * count, count);
  } else {
    const auto& [reading, frame] = state_.reading;
    state_.offset = {reading - weight_at(point_.place(frame)), frame};
  }
  wrench = {};
  return true;
}

void WrenchSensor::update(double dt) {
  if (!state_.heard) return;
  const Wrench total = state_.of_joints ? estimate_from_joints()
                                        : state_.reading.at(point_) - state_.offset.at(point_);
  wrench = total - weight_at(point_.place());
  state_.age += dt;
}

Wrench WrenchSensor::weight_at(const Placement& place) const {
  return Wrench{weight_, {}}.moved(Placement::of(point_.robot.place(load_).origin, {}), place);
}

void WrenchSensor::update_jacobian() {
  motion_.update(false);
  double* entry = jacobian_.data();
  for (int row = 0; row < 6; ++row)
    for (const int joint : sensed_joints)
      *entry++ = motion_.jacobian[row * point_.robot.size + joint];
}

// The least-squares solution of J' wrench = torques, by the singular values of J.
Wrench WrenchSensor::estimate_from_joints() {
  const int count = int(torques_.size());
  const Rows rows{jacobian_.data(), count}, directions{directions_.data(), 6};
  update_jacobian();
  esns::zero(directions_);
  for (int i = 0; i < 6; ++i) directions[i][i] = 1;
  orthogonalise(rows, 6, count, directions);
  double estimate[6] = {};
  for (int i = 0; i < 6; ++i) {
    const double squares = dot(rows[i], rows[i], count);
    const double felt =
        dot(rows[i], torques_.data(), count) - dot(rows[i], torque_offsets_.data(), count);
    const double inverse = squares / square(std::max(squares, square(kLeastFelt)));
    add_scaled(estimate, felt * inverse, directions[i], 6);
  }
  const Placement own = point_.place();
  return Wrench::at(estimate).moved(Placement::of(own.origin, {}), own);
}

// An offset belongs to one sensor, and so does a reading.
void WrenchSensor::take_over(const WrenchSensor& old) {
  if (identity_ != old.identity_ || torques_.size() != old.torques_.size()) return;
  state_ = old.state_, torques_ = old.torques_, torque_offsets_ = old.torque_offsets_;
  wrench = old.wrench;
}

void WrenchSensor::exchange(Archive& archive) {
  wrench.exchange(archive);
  archive(state_.age, state_.heard, state_.spoilt);
}

}  // namespace esns
