// A quantity that is a function of the singular values of a frame's Jacobian.
#pragma once

#include "quantity.hpp"

namespace esns {

class OfSingularValues : public Quantity {
 public:
  // The frame "base" must carry the frame "frame".
  OfSingularValues(Kinematics& robot, const Fields& fields);

  void evaluate(bool with_drift) override;

 protected:
  // Returns the function of `values`, which are in no order, and sets its derivative by each.
  virtual double combine(const double* values, int count, double* slopes) const = 0;

 private:
  double measure(const Mechanics& mechanics);
  double differentiate_by_entry();
  void sum_gradient();

  Mount frame_, base_;
  std::vector<int> axes_, chain_;
  std::unique_ptr<Mechanics> probe_;
  Vector posture_, columns_, rows_, gradient_, by_entry_;
};

}  // namespace esns
