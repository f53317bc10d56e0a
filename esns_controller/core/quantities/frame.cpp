// A frame's pose.
#include "quantity.hpp"

namespace esns {
namespace {

constexpr double kStep = 1e-6;  // s, for the rate of change of the logarithm's Jacobian

// How fast a rotation vector changes under an angular velocity in fixed axes.
Vec3 rate_of_vector(const Vec3& turn, const Vec3& spin) {
  const double angle = turn.length(), half = angle / 2;
  const double bend =
      angle < 1e-2 ? 1.0 / 12 + square(angle) / 720 : (1 - half / std::tan(half)) / square(angle);
  return spin - turn.cross(spin) * 0.5 + turn.cross(turn.cross(spin)) * bend;
}

// `motion` has all six rows, with the pose as its value; `track` and `bound` select from them.
class FramePose : public Quantity {
 public:
  FramePose(Kinematics& robot, const Fields& fields)
      : Quantity(robot, Space::poses(robot, robot.read_mount(fields.section("base")),
                                     fields.indices("axes", 6, 1, 6))),
        frame_(robot, fields), bounded_(robot.size, int(space.axes.size()), int(space.axes.size())),
        turning_(std::size_t{3} * robot.size) {
    tracked_rows = bounded_rows = bounded_.rows;
  }

  void start() override {
    frame_.update(false);
    start_ = frame_.pose.orientation();
  }

  void take_over(const Quantity& old) override {
    if (const auto* pose = dynamic_cast<const FramePose*>(&old)) start_ = pose->start_;
  }

  void exchange(Archive& archive) override { archive(start_); }

  void evaluate(bool with_drift) override {
    frame_.update(with_drift);
    frame_.pose.write_pose(motion.value.data());
    std::copy(frame_.jacobian.begin(), frame_.jacobian.end(), motion.jacobian.begin());
    frame_.linear.drift.write(motion.drift.data()), frame_.angular.drift.write(&motion.drift[3]);
    frame_.linear.rate.write(motion.rate.data()), frame_.angular.rate.write(&motion.rate[3]);
  }

  void track(const Reference& reference, Tracking& rows) override {
    double error[6];
    space.error(reference.position.data(), motion.value.data(), error);
    for (int i = 0; i < rows.rows; ++i) {
      const int axis = space.axes[i];
      rows.copy_row(i, motion, axis);
      rows.value[i] = error[axis];
      rows.wanted[i] = reference.velocity[axis] - motion.rate[axis];
      rows.acceleration[i] = reference.acceleration[axis];
    }
  }

  const Motion& bound() override {
    const VectorMotion turn = any(&space.counts[3], 3) ? rotation_vector() : frame_.angular;
    for (int i = 0; i < bounded_.rows; ++i) {
      const VectorMotion& vector = space.axes[i] < 3 ? frame_.linear : turn;
      const Vec3 axis = Vec3::unit(space.axes[i] % 3);
      bounded_.value[i] = axis.dot(vector.value);
      bounded_.set_row(i, axis, vector);
    }
    return bounded_;
  }

 private:
  // From the orientation that the task started with.
  VectorMotion rotation_vector() {
    const VectorMotion& angular = frame_.angular;
    const Vec3 turn = (Quaternion::at(&motion.value[3]) * start_.inverse()).rotation_vector();
    const Placement map{rate_of_vector(turn, {1, 0, 0}),
                        rate_of_vector(turn, {0, 1, 0}),
                        rate_of_vector(turn, {0, 0, 1}),
                        {}};
    const int n = robot.size;
    for (int j = 0; j < n; ++j)
      map.from_own_axes(Vec3::at(angular.jacobian + j, n)).write(&turning_[j], n);
    const Vec3 spin = angular.velocity(robot), step = map.from_own_axes(spin) * kStep;
    const Vec3 change = rate_of_vector(turn + step, spin) - rate_of_vector(turn - step, spin);
    return {turn, map.from_own_axes(angular.drift) + change * (0.5 / kStep),
            map.from_own_axes(angular.rate), turning_.data()};
  }

  FrameMotion frame_;
  Motion bounded_;
  Vector turning_;
  Quaternion start_;
};

const bool registered = register_quantity<FramePose>("frame");

}  // namespace
}  // namespace esns
