// The directions in which u may move, and the objective as seen along them.
#pragma once

#include <vector>

#include "core/algebra.hpp"
#include "level.hpp"
#include "tolerances.hpp"

namespace esns::active_set {

// Holds an orthonormal basis of the null space of the levels above, in three groups,
//
//      0          rank_        free_           size_
//      | useful   | idle       | saturated     |
//
// and the objective |M u + drift - s b| in that basis, with its equations rotated to
//
//      | T        | 0          | *             | r_top   b_top  |   rank_ rows
//      | 0        | 0          | *             | r_rest  b_rest |   the other equations
//
// Useful directions change the objective, through the triangle T. Idle ones do not. Neither kind
// moves a saturated row. r is the residual at the present u and s. Every change of the saturation
// set is an orthogonal update of this picture, in O(n^2).
class Face {
 public:
  explicit Face(int n);
  void reserve(int equations);

  // The null space: all of R^n at first, and smaller after each task.
  void free_everything();
  void free_only(const Subspace& subspace);
  void add_free_part(double* y, const double* x) const;  // y += Z Z' x
  void fix_task();  // keeps the idle directions only; nothing may be saturated
  int freedom() const { return null_size_; }

  // Starts from the null space, with nothing saturated and no objective.
  void open();

  // The objective is built by clear, add and factor; append adds to a factored one.
  void clear_objective();
  void add_equation(Normal row, double weight, double residual, double b);
  void factor(double smallest_gain);
  void append_equation(Normal row, double weight, double residual);
  void set_distance_objective(const double* offset);  // M = I and r = offset, already factored
  void set_factored_objective(const Subspace& subspace, const double* offset);  // just after open
  void drop_unreachable_equations() { equations_ = rank_; }
  void accept_residual();

  // Saturates a row, unless less than `independence` of it lies in the free directions.
  bool saturate(Normal row, double independence);
  void release(int position);  // positions count in the order of saturation
  int saturated() const { return size_ - free_; }
  bool is_vertex() const { return free_ == 0; }

  // What the free directions cannot do: the products of r_rest and b_rest.
  struct Rest {
    double rr = 0, rb = 0, bb = 0;
  };
  Rest rest() const;
  double residual() const;

  // The shortest step that clears r_top while s grows by ds. False if there is nothing to do.
  bool aim(double ds, double* step);
  void advance(double fraction, double ds);

  // For each saturated row, how fast the objective's equations would move along the unit vector
  // (r_weight r_rest + b_weight b_rest) if the row's value could rise.
  void multipliers(double r_weight, double b_weight, double* out);

 private:
  Rows basis() { return {basis_.data(), width_}; }
  Rows table() { return {table_.data(), table_width_}; }
  const double* equation(int i) const { return table_.data() + std::ptrdiff_t{i} * table_width_; }
  int r_column() const { return size_; }
  int b_column() const { return size_ + 1; }

  void swap_directions(int i, int j);
  void rotate_directions(const Rotation& rotation, int keep, int clear, int equations);
  void rotate_equations(int keep, int clear, int column);
  void reflect_equations(int column, double squares);
  double gather_idle(double* coordinates, int target);
  void clear_idle_columns();
  void admit_direction();
  int strongest_column(double& squares);
  void trade_idle_direction(double* coordinates);
  void give_up_useful_direction(double* coordinates);

  int n_, width_;
  int null_size_ = 0, size_ = 0, free_ = 0, rank_ = 0, equations_ = 0, table_width_ = 0;
  Vector null_space_, basis_, table_;
  std::vector<Normal> saturated_rows_;         // position i owns direction size_ - 1 - i
  Vector coordinates_, column_, combination_;  // scratch
};

inline Face::Face(int n)
    : n_(n), width_(padded(n)), null_space_(std::size_t(n) * width_), basis_(null_space_.size()),
      saturated_rows_(n), coordinates_(padded(n + 2)), combination_(padded(n + 2)) {
  reserve(n);
}

inline void Face::reserve(int equations) {
  grow(table_, std::size_t(equations) * padded(n_ + 2));
  grow(column_, equations);
}

// ---- Orthogonal transformations: they change the picture, never the problem. ----

inline void Face::swap_directions(int i, int j) {
  if (i == j) return;
  swap_vectors(basis()[i], basis()[j], width_);
  for (int k = 0; k < equations_; ++k) std::swap(table()[k][i], table()[k][j]);
}

// Both columns are zero below the first `equations` rows.
inline void Face::rotate_directions(const Rotation& rotation, int keep, int clear, int equations) {
  rotation.apply(basis()[keep], basis()[clear], width_);
  for (int k = 0; k < equations; ++k) rotation.apply(table()[k][keep], table()[k][clear]);
}

// Zeroes one entry of equation `clear`. Both equations are zero to the left of it.
inline void Face::rotate_equations(int keep, int clear, int column) {
  const Rotation rotation(table()[keep][column], table()[clear][column]);
  const int first = lane_start(column);
  rotation.apply(table()[keep] + first, table()[clear] + first, table_width_ - first);
  table()[clear][column] = 0;
}

// Zeroes a column below the diagonal. `squares` is its squared length from the diagonal down.
inline void Face::reflect_equations(int column, double squares) {
  const int count = equations_ - column, first = lane_start(column);
  if (count == 1) return;
  const Reflection reflection(table()[column][column], squares);
  double* v = column_.data();
  v[0] = reflection.pivot;
  for (int k = 1; k < count; ++k) v[k] = table()[column + k][column];
  const Rows block = table().from(column, first);
  combine(combination_.data(), block, count, v, table_width_ - first);
  add_outer(block, count, reflection.factor, v, combination_.data(), table_width_ - first);
  for (int k = 1; k < count; ++k) table()[column + k][column] = 0;
}

// Turns the idle directions so that a row with these coordinates moves with `target` alone, and
// returns its coordinate there.
inline double Face::gather_idle(double* coordinates, int target) {
  const int count = free_ - rank_;
  if (count == 1) return coordinates[target];
  double squares = 0;
  for (int j = rank_; j < free_; ++j) squares += coordinates[j] * coordinates[j];
  if (squares < 1e-200) return 0;
  const Reflection reflection(coordinates[target], squares);
  coordinates[target] = reflection.pivot;
  const Rows idle = basis().from(rank_);
  combine(combination_.data(), idle, count, coordinates + rank_, width_);
  add_outer(idle, count, reflection.factor, coordinates + rank_, combination_.data(), width_);
  return reflection.length;
}

// ---- The null space ----

inline void Face::free_everything() {
  null_size_ = n_;
  clear_vector(null_space_.data(), n_ * width_);
  for (int i = 0; i < n_; ++i) null_space_[std::size_t(i) * width_ + i] = 1;
}

inline void Face::free_only(const Subspace& subspace) {
  null_size_ = subspace.size;
  for (int i = 0; i < null_size_; ++i) {
    for (int k = 0; k < n_; ++k) null_space_[i * width_ + k] = subspace.Z[k * subspace.stride + i];
  }
}

inline void Face::add_free_part(double* y, const double* x) const {
  for (int i = 0; i < null_size_; ++i) {
    const double* direction = &null_space_[i * width_];
    add_scaled(y, dot(direction, x, width_), direction, width_);
  }
}

inline void Face::fix_task() {
  null_size_ = free_ - rank_;
  copy_vector(null_space_.data(), basis()[rank_], null_size_ * width_);
}

inline void Face::open() {
  size_ = free_ = null_size_;
  table_width_ = padded(size_ + 2);
  copy_vector(basis_.data(), null_space_.data(), size_ * width_);
  clear_objective();
}

// ---- The objective ----

inline void Face::clear_objective() { rank_ = equations_ = 0; }

inline void Face::add_equation(Normal row, double weight, double residual, double b) {
  double* entries = table()[equations_++];
  lanes(entries + table_width_ - kLanes) = Lanes{};
  row.times(entries, basis(), size_, width_);
  for (int j = 0; j < size_; ++j) entries[j] *= weight;
  entries[r_column()] = residual;
  entries[b_column()] = b;
}

// The free column that is longest below the triangle.
inline int Face::strongest_column(double& squares) {
  double* lengths = combination_.data();
  for (int j = lane_start(rank_); j < free_; j += kLanes) {
    Lanes total{};
    for (int k = rank_; k < equations_; ++k) total += lanes(table()[k] + j) * lanes(table()[k] + j);
    lanes(lengths + j) = total;
  }
  int strongest = rank_;
  squares = lengths[rank_];
  for (int j = rank_ + 1; j < free_; ++j) {
    strongest = lengths[j] > squares ? j : strongest;
    squares = std::max(squares, lengths[j]);
  }
  return strongest;
}

// Turns the trapezoid [T S] into [T 0] by mixing each useful direction with the idle ones.
inline void Face::clear_idle_columns() {
  const int count = free_ - rank_, first = lane_start(rank_), span = padded(free_) - first;
  if (count == 0) return;
  double* v = coordinates_.data();
  double* mixed = combination_.data();
  clear_vector(v + first, span);
  for (int i = rank_ - 1; i >= 0; --i) {
    double* entries = table()[i];
    double squares = entries[i] * entries[i];
    for (int j = rank_; j < free_; ++j) {
      v[j] = entries[j];
      squares += v[j] * v[j];
    }
    const Reflection reflection(entries[i], squares);
    entries[i] = reflection.length;
    for (int k = 0; k < i; ++k) {
      double* above = table()[k];
      const double amount =
          reflection.factor * (reflection.pivot * above[i] + dot(above + first, v + first, span));
      add_scaled(above + first, amount, v + first, span);
      above[i] += amount * reflection.pivot;
    }
    combine(mixed, basis().from(rank_), count, v + rank_, width_);
    add_scaled(mixed, reflection.pivot, basis()[i], width_);
    add_scaled(basis()[i], reflection.factor * reflection.pivot, mixed, width_);
    add_outer(basis().from(rank_), count, reflection.factor, v + rank_, mixed, width_);
  }
  for (int k = 0; k < equations_; ++k) clear_entries(table()[k], rank_, free_);
}

// The first idle direction has gained a column: it becomes useful if T cannot do the same.
inline void Face::admit_direction() {
  double squares = 0;
  for (int k = rank_; k < equations_; ++k) squares += table()[k][rank_] * table()[k][rank_];
  if (squares > tolerance::kNoise * tolerance::kNoise) {
    reflect_equations(rank_++, squares);
  } else {
    clear_idle_columns();
  }
}

// A complete orthogonal decomposition: QR with column pivoting finds the rank.
ESNS_VECTORISED inline void Face::factor(double smallest_gain) {
  for (rank_ = 0; rank_ < std::min(free_, equations_); ++rank_) {
    double squares = 0;
    const int column = strongest_column(squares);
    if (!(squares > smallest_gain * smallest_gain)) break;
    swap_directions(rank_, column);
    reflect_equations(rank_, squares);
  }
  clear_idle_columns();
}

ESNS_VECTORISED inline void Face::append_equation(Normal row, double weight, double residual) {
  const int last = equations_;
  add_equation(row, weight, residual, 0);
  double* entries = table()[last];
  if (rank_ < free_) {
    const double gain = gather_idle(entries, rank_);
    clear_entries(entries, rank_, free_);
    entries[rank_] = gain;
  }
  for (int i = 0; i < rank_; ++i) rotate_equations(i, last, i);
  if (rank_ < free_) admit_direction();
}

inline void Face::set_distance_objective(const double* offset) {
  equations_ = size_;
  rank_ = free_;
  clear_vector(table()[0], size_ * table_width_);
  for (int i = 0; i < size_; ++i) {
    table()[i][i] = 1;
    table()[i][r_column()] = dot(basis()[i], offset, width_);
  }
}

inline void Face::set_factored_objective(const Subspace& subspace, const double* offset) {
  equations_ = rank_ = size_;
  clear_vector(table()[0], size_ * table_width_);
  multiply(coordinates_.data(), basis(), size_, offset, width_);
  for (int i = 0; i < size_; ++i) {
    double residual = 0;
    for (int j = i; j < size_; ++j) {
      table()[i][j] = subspace.U[i * subspace.stride + j];
      residual += table()[i][j] * coordinates_[j];
    }
    table()[i][r_column()] = residual;
  }
}

inline void Face::accept_residual() {
  for (int k = 0; k < equations_; ++k) table()[k][r_column()] = 0;
}

// ---- Saturate and release ----

// The last idle direction takes over the row, and each useful direction is corrected by it so as
// to leave the row alone. The objective loses nothing: this is saturation in the null space.
inline void Face::trade_idle_direction(double* coordinates) {
  const int last = free_ - 1;
  double gathered = coordinates[last], squares = square(gathered);
  for (int j = 0; j < rank_; ++j) {
    if (coordinates[j] == 0) continue;
    squares += square(coordinates[j]);
    const Rotation rotation(gathered, coordinates[j], squares);
    rotate_directions(rotation, last, j, j + 1);
    gathered = rotation.length;
  }
}

// No idle direction moves the row, so it costs the objective a useful one.
inline void Face::give_up_useful_direction(double* coordinates) {
  double gathered = coordinates[0], squares = square(gathered);
  for (int j = 0; j + 1 < rank_; ++j) {
    squares += square(coordinates[j + 1]);
    const Rotation rotation(coordinates[j + 1], gathered, squares);
    rotate_directions(rotation, j + 1, j, j + 2);
    gathered = rotation.length;
  }
  // Apart, so that the rotations of each loop can overlap in the processor.
  for (int j = 0; j + 1 < rank_; ++j) rotate_equations(j, j + 1, j);
  swap_directions(--rank_, free_ - 1);
}

ESNS_VECTORISED inline bool Face::saturate(Normal row, double independence) {
  double* coordinates = coordinates_.data();
  row.times(coordinates, basis(), free_, width_);
  double useful = 0, idle = 0;
  for (int j = 0; j < rank_; ++j) useful += coordinates[j] * coordinates[j];
  for (int j = rank_; j < free_; ++j) idle += coordinates[j] * coordinates[j];
  if (!(useful + idle > independence * independence)) return false;

  if (rank_ == 0 || idle > tolerance::kRounding * tolerance::kRounding) {
    coordinates[free_ - 1] = gather_idle(coordinates, free_ - 1);
    trade_idle_direction(coordinates);
  } else {
    give_up_useful_direction(coordinates);
  }
  saturated_rows_[saturated()] = row;
  --free_;

  bool singular = false;
  for (int j = 0; j < rank_; ++j) singular |= std::abs(table()[j][j]) <= tolerance::kNoise;
  if (singular) factor(tolerance::kNoise);
  return true;
}

ESNS_VECTORISED inline void Face::release(int position) {
  // Each later row takes over the direction before its own, which frees the last direction.
  for (int i = position + 1; i < saturated(); ++i) {
    const Normal row = saturated_rows_[i - 1] = saturated_rows_[i];
    const int own = size_ - 1 - i;
    const Rotation rotation(row.times(basis()[own + 1], width_), row.times(basis()[own], width_));
    rotate_directions(rotation, own + 1, own, equations_);
  }
  swap_directions(rank_, free_++);
  admit_direction();
}

// ---- Steps and multipliers ----

inline Face::Rest Face::rest() const {
  Rest rest;
  for (int k = rank_; k < equations_; ++k) {
    const double r = equation(k)[r_column()], b = equation(k)[b_column()];
    rest.rr += r * r;
    rest.rb += r * b;
    rest.bb += b * b;
  }
  return rest;
}

inline double Face::residual() const {
  double squares = 0;
  for (int k = 0; k < equations_; ++k) squares += equation(k)[r_column()] * equation(k)[r_column()];
  return std::sqrt(squares);
}

inline bool Face::aim(double ds, double* step) {
  double* amounts = coordinates_.data();
  bool moves = false;
  for (int i = rank_ - 1; i >= 0; --i) {
    const double* entries = table()[i];
    double wanted = ds * entries[b_column()] - entries[r_column()];
    for (int j = rank_ - 1; j > i; --j) wanted -= entries[j] * amounts[j];
    amounts[i] = wanted * (1 / entries[i]);
    moves |= wanted != 0;
  }
  if (moves) combine(step, basis(), rank_, amounts, width_);
  return moves;
}

inline void Face::advance(double fraction, double ds) {
  for (int k = 0; k < rank_; ++k) table()[k][r_column()] *= 1 - fraction;
  for (int k = rank_; k < equations_; ++k) {
    table()[k][r_column()] -= fraction * ds * table()[k][b_column()];
  }
}

inline void Face::multipliers(double r_weight, double b_weight, double* out) {
  double* pull = column_.data();
  for (int k = rank_; k < equations_; ++k) {
    pull[k] = r_weight * table()[k][r_column()] + b_weight * table()[k][b_column()];
  }
  double* slopes = coordinates_.data();
  const int first = lane_start(free_);
  combine(slopes + first, table().from(rank_, first), equations_ - rank_, pull + rank_,
          padded(size_) - first);

  // Back-substitution: a row's direction moves no row that was saturated before it.
  double* explained = combination_.data();
  clear_vector(explained, width_);
  for (int i = saturated() - 1; i >= 0; --i) {
    const int own = size_ - 1 - i;
    const Normal row = saturated_rows_[i];
    out[i] = (slopes[own] - dot(basis()[own], explained, width_)) / row.times(basis()[own], width_);
    row.add_to(explained, out[i], width_);
  }
}

}  // namespace esns::active_set
