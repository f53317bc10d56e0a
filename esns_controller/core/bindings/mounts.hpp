// A frame on the robot, as Python gives it: a joint, and twelve numbers.
#pragma once

#include "arrays.hpp"
#include "core/quantities/space.hpp"

namespace esns::bindings {

using GivenMount = std::pair<int, Array>;

inline Mount mount_of(const Kinematics& robot, const GivenMount& given) {
  if (given.first < 0 || given.first > robot.column_count()) throw py::index_error("no such joint");
  const double* numbers = sized(given.second, 12);
  return {given.first, Placement::at(numbers, numbers + 9)};
}

inline GivenIn mount_of(const Kinematics& robot, const std::optional<GivenMount>& given) {
  return given ? GivenIn(mount_of(robot, *given)) : std::nullopt;
}

}  // namespace esns::bindings
