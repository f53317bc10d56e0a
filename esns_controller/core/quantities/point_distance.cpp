// A point's distance to another.
#include "magnitude.hpp"

namespace esns {
namespace {

class PointDistance : public Magnitude {
 public:
  PointDistance(Kinematics& robot, const Fields& fields)
      : Magnitude(robot, 3), frame_(robot, fields), point_(fields.point("point")) {}

 private:
  Polar polar(bool with_drift) override {
    frame_.update(with_drift);
    const Vec3 offset = frame_.linear.value - point_;
    const double length = offset.length();
    const Vec3 outward = length > kZero ? offset * (1 / length) : Vec3{1, 0, 0};
    const Vec3 across = perpendicular_to(outward);
    return {length,
            frame_.linear,
            {outward, across, outward.cross(across)},
            1 / std::max(length, kZero)};
  }

  FrameMotion frame_;
  Vec3 point_;
};

const bool registered = register_quantity<PointDistance>("point_distance");

}  // namespace
}  // namespace esns
