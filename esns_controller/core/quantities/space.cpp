#include "space.hpp"

namespace esns {

Space Space::vectors(const Kinematics& robot, int size) { return {robot, size, size}; }

Space Space::poses(const Kinematics& robot, const Mount& base, const std::vector<int>& axes) {
  Space space(robot, 7, 6);
  space.is_pose = true, space.axes = axes, space.base_ = base;
  zero(space.counts);
  for (const int axis : axes) space.counts[axis] = 1;
  return space;
}

void Space::difference(const double* goal, const double* start, double* result) const {
  for (int i = 0; i < (is_pose ? 3 : rate_size); ++i) result[i] = goal[i] - start[i];
  if (!is_pose) return;
  const Quaternion turn = Quaternion::at(goal + 3) * Quaternion::at(start + 3).inverse();
  turn.rotation_vector().write(result + 3);
}

// Free turns are factored out, not just dropped, so that a large one disturbs nothing.
void Space::error(const double* goal, const double* value, double* result) const {
  if (!is_pose) return difference(goal, value, result);
  (Vec3::at(goal) - Vec3::at(value)).write(result);
  const Vec3 counting = Vec3::at(&counts[3]);
  const double turning_axes = counting.dot(counting);
  Quaternion turn = Quaternion::at(goal + 3) * Quaternion::at(value + 3).inverse();
  if (turning_axes == 1) turn = turn.twist(counting);
  if (turning_axes == 2) turn = turn.twist(Vec3{1, 1, 1} - counting).inverse() * turn;
  (turning_axes == 0 ? Vec3{} : turn.rotation_vector()).write(result + 3);
  for (int i = 0; i < 6; ++i) result[i] *= counts[i];
}

void Space::advance(const double* start, const double* difference, double share,
                    double* result) const {
  for (int i = 0; i < (is_pose ? 3 : rate_size); ++i) result[i] = start[i] + share * difference[i];
  if (!is_pose) return;
  const auto turn = Quaternion::of_rotation_vector(Vec3::at(difference + 3) * share);
  (turn * Quaternion::at(start + 3)).normalised().write(result + 3);
}

void Space::resolve(const double* base, const double* wish, const Placement& given,
                    double* result) const {
  const auto either = [&](int i, double kept) { return std::isnan(wish[i]) ? kept : wish[i]; };
  if (!is_pose) {
    for (int i = 0; i < value_size; ++i) {
      const double goal = either(i, base[i]);
      result[i] = goal - endless[i] * 2 * kPi * std::nearbyint((goal - base[i]) / (2 * kPi));
    }
    return;
  }
  const Vec3 kept = given.in_own_axes(Vec3::at(base) - given.origin);
  given.from_own({either(0, kept.x), either(1, kept.y), either(2, kept.z)}).write(result);
  const bool turns = all_finite(wish + 3, 4);
  const Quaternion turn = turns ? given.orientation() * Quaternion::at(wish + 3).normalised()
                                : Quaternion::at(base + 3);
  turn.write(result + 3);
}

void Space::align(const Placement& given, double* difference) const {
  if (!is_pose) return;
  for (const int first : {0, 3})
    given.from_own_axes(Vec3::at(difference + first)).write(difference + first);
}

Placement Space::pose_of(const GivenIn& frame) const {
  return frame ? robot_->place(base_).view_of(robot_->place(*frame)) : Placement{};
}

}  // namespace esns
