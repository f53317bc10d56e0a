// The angle between a frame's axis and a direction, or the line of sight to a point.
#include "magnitude.hpp"

namespace esns {
namespace {

constexpr double kNearestPoint = 1e-3;  // m; a nearer point has no usable line of sight

// Seen from the frame, which is the base here, the axis stands still and only the aim moves.
class AxisAngle : public Magnitude {
 public:
  AxisAngle(Kinematics& robot, const Fields& fields)
      : Magnitude(robot, 2, kPi), aim_(robot, fields), axis_(fields.direction("axis")),
        jacobian_(std::size_t{3} * robot.size) {
    if (fields.has("direction")) direction_ = fields.direction("direction");
  }

 private:
  Polar polar(bool with_drift) override {
    aim_.update(with_drift);
    const VectorMotion aim = direction_ ? along(*direction_) : sight();
    const Vec3 normal = axis_.cross(aim.value);
    const double sine = normal.length(), cosine = axis_.dot(aim.value);
    const Vec3 across = sine > kZero ? normal * (1 / sine) : perpendicular_to(aim.value);
    return {std::atan2(sine, cosine),
            aim,
            {across.cross(aim.value), across},
            cosine / std::max(sine, kZero)};
  }

  VectorMotion along(const Vec3& direction) {
    const VectorMotion& turning = aim_.angular;
    const Vec3 unit = aim_.pose.from_own_axes(direction), spin = turning.velocity(robot);
    const int n = robot.size;
    for (int j = 0; j < n; ++j)
      Vec3::at(turning.jacobian + j, n).cross(unit).write(&jacobian_[j], n);
    const Vec3 drift = spin.cross(spin.cross(unit)) + turning.drift.cross(unit);
    return {unit, drift, turning.rate.cross(unit), jacobian_.data()};
  }

  // The unit vector to the point; only its rates across itself are right, or used.
  VectorMotion sight() {
    const VectorMotion& point = aim_.linear;
    const double length = point.value.length(), inverse = 1 / std::max(length, kNearestPoint);
    const Vec3 unit = length > kZero ? point.value * (1 / length) : axis_;
    const Vec3 velocity = point.velocity(robot);
    for (std::size_t k = 0; k < jacobian_.size(); ++k) jacobian_[k] = point.jacobian[k] * inverse;
    const Vec3 drift = point.drift - velocity * (2 * unit.dot(velocity) * inverse);
    return {unit, drift * inverse, point.rate * inverse, jacobian_.data()};
  }

  FrameMotion aim_;
  Vec3 axis_;
  std::optional<Vec3> direction_;
  Vector jacobian_;
};

const bool registered = register_quantity<AxisAngle>("axis_angle");

}  // namespace
}  // namespace esns
