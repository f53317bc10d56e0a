// One step of damped least squares, within the joints' ranges.
#pragma once

#include "constants.hpp"
#include "postures.hpp"

namespace esns::detour {

class Correction {
 public:
  Correction(const Postures& postures, int most_rows);

  void clear() { rows_ = 0; }
  // Asks a row for this change.
  void add(const double* jacobian, double change);
  double miss() const { return norm(changes_.data(), rows_); }
  // Moves no joint further than `longest`.
  void apply(Vector& q, double longest);

 private:
  void solve();
  const double* row(int i) const { return &jacobian_[std::size_t(i) * postures_.size]; }

  const Postures& postures_;
  int rows_ = 0;
  Vector jacobian_, changes_, forces_, mobility_, step_;
  Cholesky factor_;
};

}  // namespace esns::detour
