// Distances and angles: lengths of a vector, which have no gradient at zero.
//
// One row as a rule. A target of zero also holds the directions across, which makes it smooth.
// Without those, an arm asked to keep a cup upright would circle the upright.
#pragma once

#include <array>

#include "quantity.hpp"

namespace esns {

class Magnitude : public Quantity {
 public:
  void evaluate(bool with_drift) final;
  void track(const Reference& reference, Tracking& rows) final;

 protected:
  static constexpr double kZero = 1e-9;  // a shorter vector has no direction of its own

  struct Polar {
    double length;
    VectorMotion vector;
    // Orthonormal: the one in which the length grows, then those across it.
    std::array<Vec3, 3> directions;
    double curvature;  // how much the length gains from moving across
  };

  Magnitude(Kinematics& robot, int dimensions, double greatest = kInfinity)
      : Quantity(robot, 1), greatest_(greatest), all_(robot.size, 0, dimensions) {
    tracked_rows = dimensions;
  }
  virtual Polar polar(bool with_drift) = 0;

 private:
  double greatest_;
  Motion all_;
};

}  // namespace esns
