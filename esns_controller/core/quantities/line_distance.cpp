// A point's distance to a line.
#include "magnitude.hpp"

namespace esns {
namespace {

class LineDistance : public Magnitude {
 public:
  LineDistance(Kinematics& robot, const Fields& fields)
      : Magnitude(robot, 2), frame_(robot, fields), point_(fields.point("point")),
        along_(fields.direction("direction")) {}

 private:
  Polar polar(bool with_drift) override {
    frame_.update(with_drift);
    const Vec3 whole = frame_.linear.value - point_, offset = whole - along_ * along_.dot(whole);
    const double length = offset.length();
    const Vec3 outward = length > kZero ? offset * (1 / length) : perpendicular_to(along_);
    return {length, frame_.linear, {outward, along_.cross(outward)}, 1 / std::max(length, kZero)};
  }

  FrameMotion frame_;
  Vec3 point_, along_;
};

const bool registered = register_quantity<LineDistance>("line_distance");

}  // namespace
}  // namespace esns
