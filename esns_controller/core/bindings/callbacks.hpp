// A user's own Python quantity, and the NumPy solvers, as parts of a cycle. Their exceptions pass
// through the core to the caller of `step`.
#pragma once

#include "arrays.hpp"
#include "core/control/stack_solver.hpp"
#include "core/quantities/quantity.hpp"

namespace esns::bindings {

// Calls a `Callback` of tasks/callback.py, which returns arrays of the right sizes.
class PythonQuantity : public Quantity {
 public:
  PythonQuantity(Kinematics& robot, const Fields& fields, py::object callback)
      : Quantity(robot, fields.integer("rows", 1, kMostRows)), callback_(std::move(callback)),
        bounded_(robot.size, fields.integer("bounded_rows", 1, kMostRows),
                 fields.integer("bounded_rows", 1, kMostRows)) {
    tracked_rows = fields.integer("tracked_rows", 1, kMostRows), bounded_rows = bounded_.rows;
  }

  void evaluate(bool with_drift) override { read(callback_.attr("evaluate")(with_drift), motion); }

  void track(const Reference& to, Tracking& rows) override {
    fill(callback_.attr("track")(copy_of(to.position), copy_of(to.velocity),
                                 copy_of(to.acceleration)),
         {&rows.jacobian, &rows.drift, &rows.value, &rows.wanted, &rows.acceleration});
  }

  const Motion& bound() override {
    read(callback_.attr("bound")(), bounded_);
    return bounded_;
  }

  void start() override { callback_.attr("start")(); }
  bool advance(double dt) override { return py::bool_(callback_.attr("advance")(dt)); }
  void take_over(const Quantity& old) override {
    if (const auto* other = dynamic_cast<const PythonQuantity*>(&old))
      callback_.attr("take_over")(other->callback_);
  }

 private:
  static void read(const py::tuple& arrays, Motion& to) {
    fill(arrays, {&to.value, &to.jacobian, &to.drift, &to.rate});
  }
  static void fill(const py::tuple& arrays, std::initializer_list<Vector*> parts) {
    int index = 0;
    for (Vector* part : parts)
      std::copy_n(sized(Array(py::object(arrays[index++])), part->size()), part->size(),
                  part->data());
  }

  py::object callback_;
  Motion bounded_;
};

// Copies: for each level its A, b, drift, C, lower and upper, and then H and u_ref.
inline py::tuple problem_as_arrays(const Problem& problem, int n) {
  const auto vector = [](const double* numbers, int size) {
    return numbers && size > 0 ? new_vector(numbers, size) : py::none();
  };
  const auto matrix = [&](const double* numbers, int rows) {
    return numbers && rows > 0 ? py::object(py::array_t<double>({rows, n}, numbers)) : py::none();
  };
  py::list levels;
  for (const LevelView& level : problem.levels)
    levels.append(py::make_tuple(
        matrix(level.A, level.equalities), vector(level.b, level.equalities),
        vector(level.drift, level.equalities), matrix(level.C, level.inequalities),
        vector(level.lower, level.inequalities), vector(level.upper, level.inequalities)));
  return py::make_tuple(levels, matrix(problem.H, n), vector(problem.u_ref, n));
}

// Calls a `NumpySolver` of control/problem.py.
class PythonSolver : public StackSolver {
 public:
  PythonSolver(int n, py::object solver) : solver_(std::move(solver)), u_(n) {}

  Result solve(const Problem& problem) override {
    const py::object result = solver_.attr("solve")(problem_as_arrays(problem, int(u_.size())));
    scales_.resize(problem.levels.size()), limiting_.resize(problem.levels.size());
    std::copy_n(sized(Array(py::object(result.attr("u"))), u_.size()), u_.size(), u_.data());
    std::copy_n(sized(Array(py::object(result.attr("scales"))), scales_.size()), scales_.size(),
                scales_.data());
    const py::list by_level = result.attr("limiting");
    for (std::size_t index = 0; index < limiting_.size(); ++index) {
      limiting_[index].clear();
      for (const auto& [level, row, side] :
           by_level[index].cast<std::vector<std::tuple<int, int, int>>>())
        if (row >= 0 && row < problem.levels.at(level).inequalities)
          limiting_[index].push_back({level, row, side, 0});
    }
    return kSolved;
  }
  void reset() override { solver_.attr("reset")(); }

  const double* u() const override { return u_.data(); }
  double scale(int level) const override { return scales_[level]; }
  const std::vector<LimitingRow>& limiting(int level) const override { return limiting_[level]; }
  int iterations() const override { return 0; }

 private:
  py::object solver_;
  Vector u_, scales_;
  std::vector<std::vector<LimitingRow>> limiting_;
};

}  // namespace esns::bindings
