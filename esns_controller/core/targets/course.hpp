// Timed points that were sent while the robot runs, and the curve through them. It is made outside
// the cycle and never changes, so the cycle only has to point at it.
#pragma once

#include "core/quantities/space.hpp"

namespace esns {

// Where a polynomial of the fifth degree begins or ends.
struct Tip {
  double place, velocity, acceleration;
};

// The polynomial between two tips that are `duration` apart, `time` after the first.
double quintic(const Tip& from, const Tip& to, double duration, double time);
// The same, with the accelerations left to be what a cubic gives.
double cubic(const Tip& from, const Tip& to, double duration, double time);

class Course {
 public:
  static constexpr int kMostPoints = 10000;

  // Throws ProgramError. An entry that is NaN in the first point is left out in all.
  Course(const Space& space, double id, Vector times, Vector places, Vector velocities,
         Vector accelerations);
  Course(const Space& space, const Fields& fields);

  double first_time() const { return times_.front(); }
  double last_time() const { return times_.back(); }
  bool has_accelerations() const { return !accelerations_.empty(); }
  // It stands at its last point for ever. `step` is scratch, with room for a difference.
  void at(const Space& space, double time, double* place, double* step) const;

  const double id;  // the sender's own, to know it by

 private:
  void interpolate(const Space& space, double time, double* place, double* step) const;

  Vector times_, places_, velocities_, accelerations_;  // a row a point
};

}  // namespace esns
