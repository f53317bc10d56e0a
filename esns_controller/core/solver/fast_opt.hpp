// fast_opt: an exact eSNS for any number of levels and any rank. docs/solver.md derives it.
#pragma once

#include <vector>

#include "descent.hpp"
#include "face.hpp"
#include "level.hpp"
#include "limits.hpp"
#include "weight.hpp"

namespace esns {

// What one solve leaves to the next: its answer, and the bound that each row was at.
struct WarmStart {
  // Makes room for levels of these sizes.
  void reserve(int n, const LevelView* levels, int count);

  bool warm = false;
  Vector u;
  std::vector<std::vector<signed char>> sides;  // by level and row: -1 lower, +1 upper, 0 free
};

// Allocates only when a problem is larger than any solved or reserved before it.
class FastOpt {
 public:
  explicit FastOpt(int n);
  FastOpt(const FastOpt&) = delete;

  void reserve(const LevelView* levels, int count);
  // Throws std::invalid_argument for a problem that makes no sense.
  void check(const LevelView* levels, int count, const double* H, const double* u_ref);
  // The problem must be sound. H is n x n, or null for the identity; a null u_ref is zero.
  // Returns false, and leaves the last answer as it was, if H is not positive definite.
  bool solve(const LevelView* levels, int count, const double* H, const double* u_ref);
  // The u of least cost in `point` + subspace, within the levels' inequalities. Their equalities
  // are ignored. It saves a caller who has a null space from having it worked out again.
  void project(const LevelView* levels, int count, const Subspace& subspace, const double* point,
               WarmStart& start);
  // Forgets the warm start.
  void reset() { own_start_.warm = false; }
  // Cuts each later solve short after so many iterations.
  void limit_iterations(int most) { descent_.most_iterations = most; }

  int size() const { return n_; }
  const double* u() const { return u_.data(); }
  double scale(int level) const { return reports_[level].scale; }
  int iterations() const { return descent_.iterations; }
  // False if a step was cut short. u is then inside the limits above it, but not the best.
  bool converged() const { return !descent_.capped; }
  // -1 if the row is at its lower bound in the final u, +1 at its upper, 0 if it is free.
  int saturation(int level, int row) const { return start_->sides[level][row]; }
  // By how much the row's bounds were widened.
  double violation(int level, int row) const { return reports_[level].violations[row]; }
  // The distance of A u from s b - drift, in the directions that were kept.
  double residual(int level) const { return reports_[level].residual; }
  // Largest multiplier first.
  const std::vector<LimitingRow>& limiting(int level) const { return reports_[level].limiting; }

 private:
  using Limit = active_set::Limit;

  struct Report {
    double scale = 1, residual = 0;
    Vector violations;
    std::vector<LimitingRow> limiting;
  };

  void prepare(const LevelView* levels, int count, WarmStart& start);
  void settle(const LevelView* levels, int count, bool weighted, const double* u_ref);
  void settle_within(const LevelView* levels, int count, const Subspace&, const double* point);
  void settle_inequalities(const LevelView& level, int index);
  void settle_equalities(const LevelView& level, Report& report);
  void minimise_cost(bool weighted, const double* u_ref);
  void measure_offset(const double* u_ref);
  void finish(int count);

  bool choose_drawn_rows(Limit* first, int index);
  bool clamp_to_box(Limit* first);
  void minimise_violation(Limit* first, int index);
  void set_violation_objective(Limit* first, double unit);
  bool redraw_rows(Limit* first);
  void widen(Limit* first, Report& report);

  double set_task_objective(const LevelView& level);
  void report_binding_rows(Report& report);

  int n_, width_;
  WarmStart own_start_;
  WarmStart* start_ = &own_start_;
  Vector u_, offset_, task_rows_, task_lengths_;
  std::vector<Normal> task_normals_;
  std::vector<Report> reports_;
  active_set::Weight weight_;
  active_set::Face face_;
  active_set::Limits limits_;
  active_set::Descent descent_;
};

}  // namespace esns
