// Where targets live: plain vectors, or poses. Targets are written once for both.
//
// A pose is x y z and a quaternion x y z w. A difference of poses, or a velocity, is a translation
// and a rotation vector, both along the axes of the base frame.
#pragma once

#include <optional>

#include "core/robot/kinematics.hpp"

namespace esns {

// The frame that a pose's numbers are in, as it stands now. Without one, it is the space's own.
using GivenIn = std::optional<Mount>;

class Space {
 public:
  // Entries of a difference that move together, such as the three of a translation.
  struct Part {
    int first, size;
  };

  static Space vectors(const Kinematics& robot, int size);
  // `axes` count, of x y z rx ry rz.
  static Space poses(const Kinematics& robot, const Mount& base, const std::vector<int>& axes);

  int part_count() const { return is_pose ? 2 : rate_size; }
  Part part(int index) const { return is_pose ? Part{3 * index, 3} : Part{index, 1}; }

  void difference(const double* goal, const double* start, double* result) const;
  // The same without what the task leaves free.
  void error(const double* goal, const double* value, double* result) const;
  // `result` may be `start`.
  void advance(const double* start, const double* difference, double share, double* result) const;
  // Where that frame is now, for the two calls below.
  Placement pose_of(const GivenIn& frame) const;
  // `base`, with those numbers of `wish` that are not NaN. `result` may be `base`.
  void resolve(const double* base, const double* wish, const Placement& given,
               double* result) const;
  // Turns a difference or a velocity into the space's own axes.
  void align(const Placement& given, double* difference) const;

  bool is_pose = false;
  int value_size, rate_size;
  std::vector<int> axes;  // for a pose: the entry of a difference that each tracked row stands for
  Vector counts;          // for each entry of a difference: 1, or 0 if it is left free
  Vector endless;         // for each entry of a vector: 1 if a whole turn changes nothing

 private:
  Space(const Kinematics& robot, int values, int rates)
      : value_size(values), rate_size(rates), counts(rates, 1), endless(values), robot_(&robot) {}

  const Kinematics* robot_;
  Mount base_;
};

}  // namespace esns
