#include "fast_opt.hpp"

#include <stdexcept>

#include "tolerances.hpp"

namespace esns {
namespace {

using namespace active_set;
using Outcome = Descent::Outcome;

int positive(int n) {
  if (n < 1) throw std::invalid_argument("the number of variables must be at least 1");
  return n;
}

}  // namespace

FastOpt::FastOpt(int n)
    : n_(positive(n)), width_(padded(n)), u_(width_), offset_(width_), weight_(n), face_(n),
      limits_(n), descent_(n, face_, limits_, u_.data()) {}

bool FastOpt::solve(const LevelView* levels, int count, const double* H, const double* u_ref) {
  if (H && !weight_.set(H)) return false;
  prepare(levels, count, own_start_);
  settle(levels, count, H != nullptr, u_ref);
  return true;
}

ESNS_VECTORISED void FastOpt::settle(const LevelView* levels, int count, bool weighted,
                                     const double* u_ref) {
  face_.free_everything();
  for (int index = 0; index < count; ++index) {
    settle_inequalities(levels[index], index);
    settle_equalities(levels[index], reports_[index]);
  }
  minimise_cost(weighted, u_ref);
  finish(count);
}

// ---- Step 1: keep the inequalities, or widen them by the least violation. ----

// The level's rows run from `first` to the end of limits_. Those with a side are "drawn" to that
// bound: each is an equation of a least-squares objective.
void FastOpt::settle_inequalities(const LevelView& level, int index) {
  if (level.inequalities == 0) return;
  Report& report = reports_[index];
  Limit* first = limits_.end();
  limits_.add_level(level, index, u_.data(), report.violations.data());
  if (choose_drawn_rows(first, index) && face_.freedom() > 0 && (level.C || !clamp_to_box(first)))
    minimise_violation(first, index);
  widen(first, report);
}

// Draws the violated rows and, as the warm start, those that were saturated last time.
bool FastOpt::choose_drawn_rows(Limit* first, int index) {
  bool any = false;
  for (Limit* limit = first; limit != limits_.end(); ++limit) {
    const int last_side = start_->sides[index][limit->row];
    const bool remembered = last_side != 0 && std::abs(limit->bound(last_side) - limit->value) <
                                                  tolerance::kLargestStart;
    limit->side = remembered ? last_side : limit->violated_side(0);
    any |= limit->side != 0;
  }
  return any;
}

// With nothing above them, simple bounds are met one by one.
bool FastOpt::clamp_to_box(Limit* first) {
  if (first != limits_.begin() || face_.freedom() < n_) return false;
  for (Limit& limit : limits_) {
    if (limit.side != 0) u_[limit.normal.axis] = limit.value = limit.bound(limit.side);
  }
  return true;
}

void FastOpt::minimise_violation(Limit* first, int index) {
  double unit = 0;
  for (Limit* limit = first; limit != limits_.end(); ++limit) unit = std::max(unit, limit->length);
  descent_.begin(index);
  descent_.saturate_tight_rows();
  set_violation_objective(first, unit);
  while (true) {
    const Outcome outcome = descent_.run();
    if (outcome == Outcome::kSoftLimit) {
      const Limit& limit = descent_.soft_limit();
      const double weight = limit.length / unit;
      face_.append_equation(limit.normal, weight, weight * (limit.value - limit.bound(limit.side)));
    } else if (outcome == Outcome::kMissed && redraw_rows(first)) {
      set_violation_objective(first, unit);
    } else {
      if (outcome == Outcome::kMissed) descent_.lock_binding_rows();
      return;
    }
  }
}

void FastOpt::set_violation_objective(Limit* first, double unit) {
  face_.clear_objective();
  for (Limit* limit = first; limit != limits_.end(); ++limit) {
    if (limit->side == 0) continue;
    const double weight = limit->length / unit;
    const double excess = limit->value - limit->bound(limit->side);
    face_.add_equation(limit->normal, weight, weight * excess, 0);
  }
  face_.factor(tolerance::kNoise);
}

// A row that ended on the good side of its bound is no violation, so it is let go.
bool FastOpt::redraw_rows(Limit* first) {
  const double margin = tolerance::kResidual * descent_.u_size();
  bool changed = false;
  for (Limit* limit = first; limit != limits_.end(); ++limit) {
    if (limit->side == 0 || limit->lower == limit->upper) continue;
    if (limit->side * (limit->value - limit->bound(limit->side)) >= -margin) continue;
    limit->side = limit->violated_side(0);
    changed = true;
  }
  return changed;
}

void FastOpt::widen(Limit* first, Report& report) {
  const double margin = tolerance::kViolation * descent_.u_size();
  for (Limit* limit = first; limit != limits_.end(); ++limit) {
    limit->side = 0;
    limit->locked = limit->lower == limit->upper;
    const int side = limit->violated_side(margin);
    if (side == 0) continue;
    report.violations[limit->row] = limit->length * std::abs(limit->value - limit->bound(side));
    (side > 0 ? limit->upper : limit->lower) = limit->value;
    limit->locked = true;  // no u does better, or this would not be the least violation
  }
}

// ---- Step 2: the largest scale, or else the A u closest to the task's segment. ----

void FastOpt::settle_equalities(const LevelView& level, Report& report) {
  if (level.equalities == 0 || face_.freedom() == 0) return;
  descent_.begin();
  const double unit = set_task_objective(level);
  if (unit == 0) return;
  face_.factor(std::max(tolerance::kRank, tolerance::kZeroRow / unit));
  face_.drop_unreachable_equations();
  face_.fix_task();
  descent_.saturate_tight_rows();

  Outcome outcome = descent_.run();
  if (outcome == Outcome::kMissed || outcome == Outcome::kOutOfSteps) {
    report.residual = unit * face_.residual();
  }
  if (outcome == Outcome::kMissed) {
    report_binding_rows(report);
    // Among equally close points, take the one with the largest scale.
    if (descent_.scale_may_rise()) {
      face_.accept_residual();
      outcome = descent_.run();
    }
  }
  if (outcome == Outcome::kScaled) report_binding_rows(report);
  report.scale = descent_.scale();
}

// Returns the length of A's longest row, by which the objective is divided.
double FastOpt::set_task_objective(const LevelView& level) {
  double unit = 0;
  for (int i = 0; i < level.equalities; ++i) {
    task_normals_[i] = {};
    task_lengths_[i] = normalise(level.A + std::size_t(i) * n_, n_,
                                 task_rows_.data() + std::size_t(i) * width_, task_normals_[i]);
    unit = std::max(unit, task_lengths_[i]);
  }
  if (unit == 0) return 0;
  const double inverse = 1 / unit;
  double b_squares = 0;
  for (int i = 0; i < level.equalities; ++i) {
    if (task_lengths_[i] == 0) continue;
    const double weight = task_lengths_[i] * inverse;
    const double b = level.b ? level.b[i] * inverse : 0;
    const double drift = level.drift ? level.drift[i] * inverse : 0;
    const double residual = weight * task_normals_[i].times(u_.data(), width_) + drift;
    face_.add_equation(task_normals_[i], weight, residual, b);
    b_squares += b * b;
  }
  descent_.start_scale(std::sqrt(b_squares));
  return unit;
}

void FastOpt::report_binding_rows(Report& report) {
  descent_.lock_binding_rows();
  if (!report.limiting.empty()) return;
  report.limiting = descent_.binding_rows();
  std::sort(report.limiting.begin(), report.limiting.end(),
            [](const LimitingRow& a, const LimitingRow& b) { return a.multiplier > b.multiplier; });
}

// ---- Step 3: the least cost. ----

void FastOpt::minimise_cost(bool weighted, const double* u_ref) {
  if (face_.freedom() == 0) return;
  measure_offset(u_ref);
  descent_.begin();
  descent_.saturate_tight_rows();
  if (weighted) {
    for (int i = 0; i < n_; ++i) {
      const Normal row{weight_.row(i)};
      face_.add_equation(row, 1, row.times(offset_.data(), width_), 0);
    }
    face_.factor(tolerance::kNoise);
  } else {
    face_.set_distance_objective(offset_.data());
  }
  descent_.run();
}

void FastOpt::measure_offset(const double* u_ref) {
  for (int k = 0; k < n_; ++k) offset_[k] = u_[k] - (u_ref ? u_ref[k] : 0);
}

// ---- Steps 1 and 3 alone, in a null space that the caller has. ----

void FastOpt::project(const LevelView* levels, int count, const Subspace& subspace,
                      const double* point, WarmStart& start) {
  prepare(levels, count, start);
  settle_within(levels, count, subspace, point);
}

ESNS_VECTORISED void FastOpt::settle_within(const LevelView* levels, int count,
                                            const Subspace& subspace, const double* point) {
  face_.free_only(subspace);
  measure_offset(point);
  std::copy_n(point, n_, u_.data());
  face_.add_free_part(u_.data(), offset_.data());  // what it can keep of the warm start
  for (int index = 0; index < count; ++index) settle_inequalities(levels[index], index);
  measure_offset(point);
  descent_.begin();
  face_.set_factored_objective(subspace, offset_.data());
  descent_.saturate_tight_rows();
  descent_.run();
  finish(count);
}

// ---- Before and after ----

void FastOpt::check(const LevelView* levels, int count, const double* H, const double* u_ref) {
  validate(n_, levels, count, H, u_ref);
  if (H && !weight_.set(H)) throw std::invalid_argument("H is not positive definite");
}

void WarmStart::reserve(int n, const LevelView* levels, int count) {
  grow(u, padded(n));
  grow(sides, count);
  for (int index = 0; index < count; ++index) {
    if (int(sides[index].size()) != levels[index].inequalities) {
      sides[index].assign(levels[index].inequalities, 0);
    }
  }
}

void FastOpt::reserve(const LevelView* levels, int count) {
  start_->reserve(n_, levels, count);
  grow(reports_, count);
  int rows = 0, dense_rows = 0, equalities = 0;
  for (int index = 0; index < count; ++index) {
    const LevelView& level = levels[index];
    reports_[index].limiting.reserve(n_);
    reports_[index].violations.assign(level.inequalities, 0.0);
    rows += level.inequalities;
    dense_rows += level.C ? level.inequalities : 0;
    equalities = std::max(equalities, level.equalities);
  }
  limits_.reserve(rows, dense_rows);
  face_.reserve(std::max(rows, equalities));
  grow(task_rows_, std::size_t(equalities) * width_);
  grow(task_lengths_, equalities);
  grow(task_normals_, equalities);
}

void FastOpt::prepare(const LevelView* levels, int count, WarmStart& start) {
  start_ = &start;
  descent_.forget();
  limits_.clear();
  reserve(levels, count);
  copy_vector(u_.data(), start.u.data(), width_);
  if (!start.warm || !(descent_.u_size() < tolerance::kLargestStart)) zero(u_);
  for (int index = 0; index < count; ++index) {
    Report& report = reports_[index];
    report.scale = 1;
    report.residual = 0;
    report.limiting.clear();
    if (!start.warm) std::fill(start.sides[index].begin(), start.sides[index].end(), 0);
  }
}

void FastOpt::finish(int count) {
  for (int index = 0; index < count; ++index) {
    std::fill(start_->sides[index].begin(), start_->sides[index].end(), 0);
  }
  const double margin = tolerance::kTight * descent_.u_size();
  // Backwards, so that the highest level has the last word on rounding errors in a simple bound.
  for (int i = limits_.size() - 1; i >= 0; --i) {
    const Limit* limit = limits_.begin() + i;
    start_->sides[limit->level][limit->row] = limit->tight_side(margin);
    if (limit->normal.dense) continue;
    double& entry = u_[limit->normal.axis];
    entry = std::clamp(entry, limit->lower, limit->upper);
  }
  copy_vector(start_->u.data(), u_.data(), width_);
  start_->warm = true;
}

}  // namespace esns
