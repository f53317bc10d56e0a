// The inequality rows of the levels settled so far, and how far they let u move.
#pragma once

#include <limits>
#include <vector>

#include "core/algebra.hpp"
#include "level.hpp"
#include "tolerances.hpp"

namespace esns::active_set {

// One row, scaled to unit length.
struct Limit {
  Normal normal;
  double lower, upper;
  double value;   // normal . u
  double rate;    // normal . step
  double length;  // of the caller's row
  int level, row;
  int side;     // the bound that it is held at or drawn to: -1 lower, +1 upper, 0 neither
  bool locked;  // the levels above leave it no way off its bound
  int kept_at;  // the place at which releasing it proved to be of no use

  double bound(int which) const { return which > 0 ? upper : lower; }
  int violated_side(double margin) const {
    return (value > upper + margin) - (value < lower - margin);
  }
  int tight_side(double margin) const {
    return value >= upper - margin ? 1 : value <= lower + margin ? -1 : 0;
  }
};

// The row that stops a step, and the fraction of the step that is possible.
struct Block {
  Limit* limit = nullptr;
  double fraction = 1;
};

class Limits {
 public:
  explicit Limits(int n) : n_(n), width_(padded(n)) {}
  void reserve(int rows, int dense_rows);
  void clear() { count_ = dense_count_ = 0; }

  // Adds a level's rows, except those with no finite bound. Rows of zeros, which no u can
  // help, go straight into `violations`.
  void add_level(const LevelView& level, int index, const double* u, double* violations);

  // The ratio test, over the rows that are not held. Ties go to the first row if `in_order`.
  Block first_block(const double* step, double length, bool in_order);
  void advance(double fraction);

  Limit* begin() { return limits_.data(); }
  Limit* end() { return limits_.data() + count_; }
  int size() const { return count_; }

 private:
  int n_, width_;
  int count_ = 0, dense_count_ = 0;
  std::vector<Limit> limits_;
  Vector normals_, dense_rates_;
  std::vector<Limit*> reached_;
};

// The length of a row whose squares overflow.
inline double length_of_huge(const double* row, int n) {
  double length = 0;
  for (int k = 0; k < n; ++k) length = std::hypot(length, row[k]);
  return std::min(length, std::numeric_limits<double>::max());
}

// How far a row is from the bound that the step moves it towards.
inline double room(const Limit& limit) {
  return limit.rate > 0 ? limit.upper - limit.value : limit.value - limit.lower;
}

// Copies a caller's row to padded storage at unit length, and returns the length it had.
// A row with one entry, a positive one, becomes an axis.
inline double normalise(const double* row, int n, double* storage, Normal& normal) {
  const int whole = lane_start(n);
  Lanes tail{};
  for (int k = 0; k < kLanes - 1; ++k) tail[k] = whole + k < n ? row[whole + k] : 0;
  double length = std::sqrt(dot(row, row, whole) + sum(tail * tail));
  if (length == kInfinity) length = length_of_huge(row, n);
  if (length <= tolerance::kZeroRow) return 0;

  const double inverse = 1 / length;
  for (int k = 0; k < whole; k += kLanes) lanes(storage + k) = inverse * lanes(row + k);
  if (whole < n) lanes(storage + whole) = inverse * tail;
  const auto is_zero = [](double entry) { return entry == 0; };
  const double* first = std::find_if_not(row, row + n, is_zero);
  const bool is_axis = *first == length && std::all_of(first + 1, row + n, is_zero);
  normal = is_axis ? Normal{nullptr, int(first - row)} : Normal{storage, 0};
  return length;
}

inline void Limits::reserve(int rows, int dense_rows) {
  grow(limits_, rows);
  grow(reached_, rows);
  grow(normals_, std::size_t(dense_rows) * width_);
  grow(dense_rates_, dense_rows);
}

inline void Limits::add_level(const LevelView& level, int index, const double* u,
                              double* violations) {
  for (int row = 0; row < level.inequalities; ++row) {
    double lower = level.lower ? level.lower[row] : -kInfinity;
    double upper = level.upper ? level.upper[row] : kInfinity;
    if (lower == -kInfinity && upper == kInfinity) continue;
    Normal normal{nullptr, row};
    double length = 1;
    if (level.C) {
      double* storage = normals_.data() + std::size_t(dense_count_) * width_;
      length = normalise(level.C + std::size_t(row) * n_, n_, storage, normal);
      if (length == 0) {
        violations[row] = std::max({lower, -upper, 0.0});
        continue;
      }
      dense_count_ += normal.dense != nullptr;
      lower /= length;
      upper /= length;
    }
    const double value = normal.times(u, width_);
    limits_[count_++] = {normal, lower, upper, value, 0, length, index, row, 0, false, -1};
  }
}

// Harris's two passes: find how far the step can go if every bound gives a little, then stop at
// the steepest row within that reach. Rows that merely graze the step never get saturated.
inline Block Limits::first_block(const double* step, double length, bool in_order) {
  multiply(dense_rates_.data(), {normals_.data(), width_}, dense_count_, step, width_);
  const double* dense_rate = dense_rates_.data();
  const double slowest = tolerance::kParallel * length;
  double reach = 1;
  int candidates = 0;
  for (Limit& limit : *this) {
    limit.rate = limit.normal.dense ? *dense_rate++ : step[limit.normal.axis];
    const double speed = std::abs(limit.rate);
    const double target = limit.value + reach * limit.rate;
    if ((target <= limit.upper) & (target >= limit.lower)) continue;
    if (limit.side != 0 || speed <= slowest) continue;
    reach = std::min(reach, std::max(room(limit) + tolerance::kOvershoot, 0.0) / speed);
    reached_[candidates++] = &limit;
  }

  Block block;
  if (reach == 1) return block;
  for (int i = 0; i < candidates; ++i) {
    Limit* limit = reached_[i];
    const double speed = std::abs(limit->rate), fraction = std::max(room(*limit), 0.0) / speed;
    if (fraction > reach) continue;
    if (!block.limit || (!in_order && speed > std::abs(block.limit->rate))) {
      block = {limit, fraction};
    }
  }
  return block;
}

inline void Limits::advance(double fraction) {
  for (Limit& limit : *this) limit.value += fraction * limit.rate;
}

}  // namespace esns::active_set
