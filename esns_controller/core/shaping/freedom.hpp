// The joint motion that higher priorities leave free, and damped least squares within it.
#pragma once

#include "constants.hpp"
#include "core/algebra.hpp"
#include "core/solver/level.hpp"

namespace esns {

// An orthonormal basis Z of the directions in joint space that have not been pinned.
class Freedom {
 public:
  Freedom(int joints, int most_rows);

  void release_all();
  int size() const { return free_; }
  void keep_free_part(const double* vector, double* result);
  void keep_pinned_part(const double* vector, double* result);

  // The calls below are about the rows J last given here. Each counts times its scale, if any.
  void consider(const double* jacobian, int rows, const double* scales = nullptr);
  bool overdetermined() const { return rows_ > free_; }
  // How many singular values of J Z are below `threshold`. Spoils the factorisation.
  int count_below(double threshold);
  void factorise(double damping);
  // The free motion u that minimises |J u - wanted|^2 + damping |u|^2.
  void solve(const double* wanted, double* motion);
  // Keeps of a joint motion what is free, and what the rows do not feel but for the damping.
  void keep_idle_part(double* motion);
  // A mean of the damped singular values that a motion from `solve` draws on, which leans to the
  // least. A light row does not count as weak.
  double weakest_along(const double* motion);
  // The free directions, and how that objective grows along them from its minimum.
  Subspace subspace(double damping);
  // Row i of J Z Z': what row i sees of free motion alone.
  void free_row(int i, double* result);
  // Pins every free direction that the rows use.
  void pin();
  // Pins what is still free of one joint. Forgets the rows.
  void pin_joint(int joint);

 private:
  // These rows have `free_` entries, and zeros from there to `width()`.
  Rows basis() { return {basis_.data(), stride_}; }      // Z: a row a joint
  Rows reduced() { return {reduced_.data(), stride_}; }  // J Z
  Rows gram() { return {gram_.data(), stride_}; }
  int width() const { return padded(free_); }

  void expand(const double* coordinates, double* result);
  void multiply_by_column(int column, double* result);
  void form_gram();
  void solve_scaled(const double* wanted, double* motion);
  void pin_direction(int row);

  int joints_, stride_, free_, rows_ = 0;
  double damping_ = 0;
  const double* scales_ = nullptr;
  Vector basis_, reduced_, gram_;
  Vector small_, coordinates_, column_, felt_motion_;  // scratch
  Cholesky factor_, cost_;
};

}  // namespace esns
