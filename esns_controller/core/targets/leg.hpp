// One piece of a trajectory: a straight line or whole turns of a circle, from rest to rest.
#pragma once

#include "core/quantities/space.hpp"

namespace esns {

// The share of the way, or of it each second, and so on.
struct Progress {
  double share, speed, acceleration;
};

class Leg {
 public:
  Leg(const Space& space, const Fields& fields);

  // Fixes it in space. It leads on from `here`, in a trajectory that began at `origin`.
  void lay(const Space& space, const Placement& frame, const double* origin, const double* here);
  bool is_empty() const;
  // At a share of its time.
  Progress progress(double time) const;
  // The place, and its first and second derivative by the share of the way.
  void at(const Space& space, double share, double* place, double* tangent, double* bend) const;

  double duration;
  double angle;  // of an arc; 0 for a line

 private:
  double ramp_;       // the share of the time for speeding up, and for slowing; 0 for a cosine
  bool from_origin_;  // whether its end counts from there, or from its own start
  // As given: its end is the goal moved by the offset. An arc's offset leads to its centre, and
  // `sideways` is its starting direction, as long as the radius.
  Vector goal_, offset_, sideways_;
  Vector start_, difference_, across_;  // as laid
};

}  // namespace esns
