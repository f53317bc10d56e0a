// What solves a cycle's levels: fast_opt, unless the host brings another.
#pragma once

#include "core/solver/fast_opt.hpp"

namespace esns {

struct Problem {
  std::vector<LevelView> levels;
  const double *H = nullptr, *u_ref = nullptr;
};

class StackSolver {
 public:
  enum Result { kSolved, kOutOfWork, kIndefinite };

  virtual ~StackSolver() = default;
  virtual Result solve(const Problem& problem) = 0;
  virtual void reset() = 0;

  virtual const double* u() const = 0;
  virtual double scale(int level) const = 0;
  virtual const std::vector<LimitingRow>& limiting(int level) const = 0;
  virtual int iterations() const = 0;
};

class CompiledSolver : public StackSolver {
 public:
  // No later problem may have more rows than `largest`.
  CompiledSolver(int n, const Problem& largest, bool warm_start, int most_iterations)
      : solver_(n), warm_start_(warm_start) {
    solver_.reserve(largest.levels.data(), int(largest.levels.size()));
    solver_.limit_iterations(most_iterations);
  }

  Result solve(const Problem& problem) override {
    if (!warm_start_) reset();
    if (!solver_.solve(problem.levels.data(), int(problem.levels.size()), problem.H, problem.u_ref))
      return kIndefinite;
    return solver_.converged() ? kSolved : kOutOfWork;
  }
  void reset() override { solver_.reset(); }

  const double* u() const override { return solver_.u(); }
  double scale(int level) const override { return solver_.scale(level); }
  const std::vector<LimitingRow>& limiting(int level) const override {
    return solver_.limiting(level);
  }
  int iterations() const override { return solver_.iterations(); }

 private:
  FastOpt solver_;
  bool warm_start_;
};

}  // namespace esns
