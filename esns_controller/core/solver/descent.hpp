// The active-set loop that every step of every level runs: saturate, update, release.
#pragma once

#include <vector>

#include "face.hpp"
#include "limits.hpp"
#include "tolerances.hpp"

namespace esns::active_set {

// Moves u and s, never leaving the limits, to minimise the face's objective |M u + drift - s b|
// and, once that is zero, to maximise s.
class Descent {
 public:
  enum class Outcome {
    kMet,         // no residual, and s = 1
    kScaled,      // no residual, and saturated rows hold s below 1
    kMissed,      // the least residual is not zero
    kSoftLimit,   // stopped at soft_limit()
    kOutOfSteps,  // the iteration cap, or an overflow; u is inside the limits
  };

  Descent(int n, Face& face, Limits& limits, double* u);
  Descent(const Descent&) = delete;

  // Begins a solve.
  void forget();
  // Begins a step of a level, with a fresh iteration budget and no row held.
  // Rows of `soft_level` are not saturated when they block: run() returns instead.
  void begin(int soft_level = -1);
  // Saturates the rows that are at a bound: the saturation set that is passed down the levels.
  void saturate_tight_rows();
  // Starts s at 0 for a task whose b has this length; s = 1 for an objective without b.
  void start_scale(double b_length);

  Outcome run();

  // After kMissed: whether other u, equally close to the task, may have a larger s.
  bool scale_may_rise() const;
  // After kScaled or kMissed: locks the rows that hold the objective back.
  void lock_binding_rows();

  const std::vector<LimitingRow>& binding_rows() const { return binding_; }
  Limit& soft_limit() const { return *soft_limit_; }
  double scale() const { return scale_; }
  double u_size() const;

  int iterations = 0, most_iterations = std::numeric_limits<int>::max();  // of a whole solve
  bool capped = false;

 private:
  double best_scale() const;
  Block step_towards(double scale);
  void saturate(Limit& limit, int side, double independence);
  Outcome find_multipliers();
  int strongest_row() const;
  int row_to_release() const;
  void release(int position);
  bool stalled() const { return steps_in_place_ > n_; }

  int n_, width_;
  Face& face_;
  Limits& limits_;
  double* u_;
  double scale_ = 1, b_noise_ = 0;
  int soft_level_ = -1, budget_ = 0, steps_in_place_ = 0;
  int place_ = 0;  // changes whenever u or the objective does
  Limit* soft_limit_ = nullptr;
  std::vector<Limit*> saturated_;  // in the face's order
  Vector multipliers_, step_;
  std::vector<LimitingRow> binding_;
};

// One step of one level may take this many iterations for each variable and each limit row.
constexpr int kIterationsPerRow = 10;
// A longer step would overflow when squared again.
constexpr double kLongestStep = 1e150;

inline Descent::Descent(int n, Face& face, Limits& limits, double* u)
    : n_(n), width_(padded(n)), face_(face), limits_(limits), u_(u) {
  multipliers_.resize(n);
  step_.resize(width_);
  saturated_.reserve(n);
  binding_.reserve(n);
}

ESNS_VECTORISED inline Descent::Outcome Descent::run() {
  const Limit* released = nullptr;
  int released_from = 0;
  ++place_;
  while (budget_-- > 0 && iterations < most_iterations) {
    ++iterations;
    const Block block = step_towards(best_scale());
    if (block.limit) {
      const int side = block.limit->rate > 0 ? 1 : -1;
      if (block.limit->level == soft_level_) {
        soft_limit_ = block.limit;
        soft_limit_->side = side;
        return Outcome::kSoftLimit;
      }
      // A row that is rightly released moves off its bound, so this one's multiplier was noise.
      if (block.limit == released && side == released_from) block.limit->kept_at = place_;
      released = nullptr;
      saturate(*block.limit, side, 0);
      continue;
    }
    if (block.fraction == 0) break;  // the step overflowed

    // u is the best on this face. It is the best of all, unless a row holds it from the wrong side.
    const Outcome outcome = find_multipliers();
    if (outcome == Outcome::kMet) return outcome;
    const int position = row_to_release();
    if (position < 0) return outcome;
    released = saturated_[position], released_from = released->side;
    release(position);
  }
  capped = true;
  return Outcome::kOutOfSteps;
}

// If the free directions can follow b, s is free to be 1. If not, it has one best value.
inline double Descent::best_scale() const {
  const Face::Rest rest = face_.rest();
  if (!(rest.bb > b_noise_ * b_noise_)) return 1;
  const double best = scale_ + rest.rb / rest.bb;
  return best > 0 ? std::min(best, 1.0) : 0;
}

// Moves towards the best u of the face at this scale, as far as the limits allow.
inline Block Descent::step_towards(double scale) {
  const double ds = scale - scale_;
  Block block;
  double distance = 0;
  if (face_.aim(ds, step_.data())) {
    const double length = std::sqrt(dot(step_.data(), step_.data(), width_));
    if (!(length < kLongestStep)) return {nullptr, 0};
    block = limits_.first_block(step_.data(), length, stalled());
    limits_.advance(block.fraction);
    add_scaled(u_, block.fraction, step_.data(), width_);
    distance = block.fraction * length;
  }
  face_.advance(block.fraction, ds);
  scale_ = block.limit ? scale_ + block.fraction * ds : scale;
  steps_in_place_ = distance > tolerance::kTight ? 0 : steps_in_place_ + 1;
  if (steps_in_place_ == 0) ++place_;
  return block;
}

inline void Descent::saturate(Limit& limit, int side, double independence) {
  if (!face_.saturate(limit.normal, independence)) return;
  limit.side = side;
  saturated_.push_back(&limit);
}

// The multipliers are those of the distance to the task while there is one, then those of s.
inline Descent::Outcome Descent::find_multipliers() {
  const Face::Rest rest = face_.rest();
  if (rest.rr > 0 && std::sqrt(rest.rr) > tolerance::kResidual * u_size()) {
    // An s inside (0, 1) has taken all of r that lies along b, up to rounding.
    const bool inside = scale_ > 0 && scale_ < 1;
    const double along_b = inside ? rest.rb / rest.bb : 0;
    const double inverse = 1 / std::sqrt(rest.rr);
    face_.multipliers(-inverse, along_b * inverse, multipliers_.data());
    return Outcome::kMissed;
  }
  if (scale_ == 1) return Outcome::kMet;
  face_.accept_residual();
  face_.multipliers(0, 1 / std::sqrt(rest.bb), multipliers_.data());
  return Outcome::kScaled;
}

inline int Descent::strongest_row() const {
  int strongest = int(saturated_.size()) - 1;
  for (int i = strongest - 1; i >= 0; --i) {
    if (std::abs(multipliers_[i]) > std::abs(multipliers_[strongest])) strongest = i;
  }
  return strongest;
}

// The row that pulls hardest the wrong way or, against cycling, the first such row (Bland's rule).
inline int Descent::row_to_release() const {
  // Rounding can let a row in that repeats others, which takes a direction for nothing. It shows as
  // huge multipliers, and the others imply the row with the largest.
  const int strongest = strongest_row();
  if (strongest < 0 || std::abs(multipliers_[strongest]) > tolerance::kRedundant) return strongest;

  int chosen = -1;
  double worst = -tolerance::kNoise;
  for (int i = 0; i < int(saturated_.size()); ++i) {
    const double pressure = saturated_[i]->side * multipliers_[i];
    if (saturated_[i]->locked || !(pressure < -tolerance::kNoise)) continue;
    if (saturated_[i]->kept_at == place_) continue;
    if (stalled() ? chosen < 0 || saturated_[i] < saturated_[chosen] : pressure < worst) {
      chosen = i;
      worst = pressure;
    }
  }
  return chosen;
}

inline void Descent::release(int position) {
  face_.release(position);
  saturated_[position]->side = 0;
  saturated_.erase(saturated_.begin() + position);
}

inline void Descent::forget() {
  saturated_.clear();
  iterations = place_ = 0;
  capped = false;
}

inline void Descent::begin(int soft_level) {
  for (Limit* limit : saturated_) limit->side = 0;
  saturated_.clear();
  face_.open();
  soft_level_ = soft_level;
  budget_ = kIterationsPerRow * (n_ + limits_.size());
  steps_in_place_ = 0;
  scale_ = 1;
  b_noise_ = 0;
}

ESNS_VECTORISED inline void Descent::saturate_tight_rows() {
  const double margin = tolerance::kTight * u_size();
  for (const bool locked : {true, false}) {
    for (Limit& limit : limits_) {
      if (limit.locked != locked || limit.level == soft_level_) continue;
      const int side = limit.tight_side(margin);
      if (side != 0 && !face_.is_vertex()) saturate(limit, side, tolerance::kIndependent);
    }
  }
}

inline void Descent::start_scale(double b_length) {
  scale_ = 0;
  b_noise_ = tolerance::kNoise * std::max(b_length, 1.0);
}

inline bool Descent::scale_may_rise() const {
  if (scale_ > 0) return scale_ < 1;
  const Face::Rest rest = face_.rest();
  return -rest.rb <= b_noise_ * std::sqrt(rest.rr);
}

// The multipliers show that these rows add up to a combination of the objective's equations.
// Those are fixed from here down, so none of the rows can leave its bound without another
// crossing its own.
inline void Descent::lock_binding_rows() {
  binding_.clear();
  if (saturated_.empty()) return;
  const double largest = std::max(1.0, std::abs(multipliers_[strongest_row()]));
  for (std::size_t i = 0; i < saturated_.size(); ++i) {
    Limit& limit = *saturated_[i];
    const double pressure = std::abs(multipliers_[i]);
    const int side = limit.lower < limit.upper ? limit.side : multipliers_[i] > 0 ? 1 : -1;
    if (pressure > tolerance::kNoise * largest) {
      binding_.push_back({limit.level, limit.row, side, pressure});
    }
    if (pressure > tolerance::kLock * largest) limit.locked = true;
  }
}

inline double Descent::u_size() const {
  double size = 1;
  for (int k = 0; k < n_; ++k) size = std::max(size, std::abs(u_[k]));
  return size;
}

}  // namespace esns::active_set
