// One priority level, as the caller's arrays.
#pragma once

#include "core/algebra.hpp"

namespace esns {

// Asks for A u = s b - drift with s in [0, 1], and lower <= C u <= upper.
// A null b or drift is zero; a null lower or upper is unbounded.
struct LevelView {
  int equalities = 0;
  const double* A = nullptr;  // row-major, equalities x n
  const double* b = nullptr;
  const double* drift = nullptr;
  int inequalities = 0;
  const double* C = nullptr;  // row-major; null with inequalities == n: simple bounds on u
  const double* lower = nullptr;
  const double* upper = nullptr;
};

// The directions Z that equalities settled elsewhere have left, and a cost |U z| on a step Z z.
// Both matrices are row-major, with their rows `stride` apart.
struct Subspace {
  int size, stride;
  const double* Z;  // n x size, with orthonormal columns
  const double* U;  // size x size, upper triangular, with entries of about 1 at most
};

// A row of unit length. A simple bound is an axis, and needs no arithmetic.
struct Normal {
  const double* dense = nullptr;
  int axis = 0;

  double times(const double* x, int width) const { return dense ? dot(dense, x, width) : x[axis]; }
  void times(double* out, Rows rows, int count, int width) const {
    if (dense) return multiply(out, rows, count, dense, width);
    for (int i = 0; i < count; ++i) out[i] = rows[i][axis];
  }
  void add_to(double* y, double factor, int width) const {
    if (dense) return add_scaled(y, factor, dense, width);
    y[axis] += factor;
  }
};

// A row that holds a level's scale below 1, or makes it miss.
struct LimitingRow {
  int level, row, side;
  double multiplier;
};

// Whether all numbers are finite, and no bounds cross. The level must have both bounds.
bool is_sound(int n, const LevelView& level);

// Throws std::invalid_argument, naming the level and the field, unless the problem makes sense.
void validate(int n, const LevelView* levels, int count, const double* H, const double* u_ref);

}  // namespace esns
