// The Python face of FastOpt. A small solve takes about as long as a few Python calls, so arrays
// that are already float64 and contiguous are read in place, and so are the slots of a Level.
#pragma once

#include "arrays.hpp"
#include "core/solver/fast_opt.hpp"

namespace esns::bindings {

constexpr int kAny = -1, kNoLevel = -1;

inline py::object imported(const std::string& module, const char* name) {
  return py::module_::import(("esns_controller.solver." + module).c_str()).attr(name);
}

class Kernel {
 public:
  Kernel(int n, bool warm_start) : solver_(n), n_(n), warm_start_(warm_start) {}

  py::object solve(py::handle levels, py::handle H, py::handle u_ref) {
    const Call call(*this);
    read_problem(levels, H, u_ref);
    solver_.check(views_.data(), int(views_.size()), H_, u_ref_);
    if (!warm_start_) solver_.reset();
    solver_.solve(views_.data(), int(views_.size()), H_, u_ref_);
    return make_result();
  }

  // Raises what solve() would raise. The NumPy variants check their input with it.
  void validate(py::handle levels, py::handle H, py::handle u_ref) {
    const Call call(*this);
    read_problem(levels, H, u_ref);
    solver_.check(views_.data(), int(views_.size()), H_, u_ref_);
  }

  void reset() { solver_.reset(); }

 private:
  // Keeps the caller's arrays alive for one call, and no longer.
  struct Call {
    explicit Call(Kernel& owner) : kernel(owner) {
      // Reading may run Python code, during which another thread could come in.
      if (kernel.busy_) throw std::runtime_error("a Solver solves one problem at a time");
      kernel.busy_ = true;
    }
    ~Call() {
      kernel.views_.clear();
      kernel.held_.clear();
      kernel.busy_ = false;
    }
    Kernel& kernel;
  };

  bool is_ready(py::handle value, int dimensions, int rows) const {
    const auto* array = in_place(value);
    return array && array->nd == dimensions && (rows == kAny || array->dimensions[0] == rows) &&
           (dimensions == 1 || array->dimensions[1] == n_);
  }

  // Any other input goes through to_array in level.py, which says what is wrong with it.
  py::object convert(py::handle value, const char* name, int level, int dimensions, int rows) {
    const std::string prefix = level == kNoLevel ? "" : "level " + std::to_string(level) + ": ";
    py::list shape;
    shape.append(rows == kAny ? py::object(py::none()) : py::int_(rows));
    if (dimensions == 2) shape.append(n_);
    return Array(to_array_(value, prefix + name, py::tuple(shape)));
  }

  // A vector of `rows` entries or a matrix of `rows` x n. Sets `rows` if it was kAny.
  const double* read(py::object value, const char* name, int level, int dimensions, int& rows) {
    if (value.is_none()) return nullptr;
    if (!is_ready(value, dimensions, rows)) value = convert(value, name, level, dimensions, rows);
    rows = int(py::detail::array_proxy(value.ptr())->dimensions[0]);
    held_.push_back(std::move(value));
    return data_of(held_.back());
  }

  const double* read(py::handle level, const Slot& slot, int index, int dimensions, int& rows) {
    const bool in_place = Py_TYPE(level.ptr()) == as_type(level_type_) && slot.of(level);
    py::object value = in_place ? borrowed(slot.of(level)) : py::getattr(level, slot.name);
    return read(std::move(value), slot.name, index, dimensions, rows);
  }

  LevelView read_level(py::handle level, int index) {
    LevelView view;
    int rows = kAny;
    view.A = read(level, A_, index, 2, rows);
    view.equalities = rows = std::max(rows, 0);
    view.b = read(level, b_, index, 1, rows);
    view.drift = read(level, drift_, index, 1, rows);

    rows = kAny;
    view.C = read(level, C_, index, 2, rows);
    view.lower = read(level, lower_, index, 1, rows);
    view.upper = read(level, upper_, index, 1, rows);
    view.inequalities = std::max(rows, 0);
    return view;
  }

  void read_problem(py::handle levels, py::handle H, py::handle u_ref) {
    const py::object list = owned(PySequence_Fast(levels.ptr(), "levels must be a list of Level"));
    for (int index = 0; index < PySequence_Fast_GET_SIZE(list.ptr()); ++index) {
      views_.push_back(read_level(borrowed(PySequence_Fast_GET_ITEM(list.ptr(), index)), index));
    }
    int rows = n_;
    H_ = read(borrowed(H), "H", kNoLevel, 2, rows);
    u_ref_ = read(borrowed(u_ref), "u_ref", kNoLevel, 1, rows);
  }

  py::object make_result() {
    const int count = int(views_.size());
    py::object u = new_vector(solver_.u(), n_), scales = new_vector(nullptr, count);
    for (int index = 0; index < count; ++index) data_of(scales)[index] = solver_.scale(index);

    py::object result = owned(PyType_GenericAlloc(as_type(result_type_), 0));
    u_.of(result) = u.release().ptr();
    scales_.of(result) = scales.release().ptr();
    iterations_.of(result) = py::int_(solver_.iterations()).release().ptr();
    details_.of(result) = pack_details().release().ptr();
    return result;
  }

  // The format that result.py unpacks when asked: for each level its residual and three counts,
  // then (row, side, violation) for its marked rows and (level, row, side) for its limiting ones.
  py::bytes pack_details() {
    packed_.assign(1, solver_.converged());
    const auto put = [&](double a, double b, double c) {
      for (const double value : {a, b, c}) packed_.push_back(value);
    };
    for (int index = 0; index < int(views_.size()); ++index) {
      const auto& limiting = solver_.limiting(index);
      const int rows = views_[index].inequalities;
      packed_.push_back(solver_.residual(index));
      put(rows, limiting.size(), 0);
      const std::size_t marked = packed_.size() - 1;
      for (int row = 0; row < rows; ++row) {
        const int side = solver_.saturation(index, row);
        const double violation = solver_.violation(index, row);
        if (side == 0 && violation == 0) continue;
        put(row, side, violation);
        ++packed_[marked];
      }
      for (const LimitingRow& row : limiting) put(row.level, row.row, row.side);
    }
    return {reinterpret_cast<const char*>(packed_.data()), packed_.size() * sizeof(double)};
  }

  FastOpt solver_;
  int n_;
  bool warm_start_, busy_ = false;
  py::object to_array_ = imported("level", "to_array");
  py::object level_type_ = imported("level", "Level"), result_type_ = imported("result", "Result");
  Slot A_{level_type_, "A"}, b_{level_type_, "b"}, drift_{level_type_, "drift"};
  Slot C_{level_type_, "C"}, lower_{level_type_, "lower"}, upper_{level_type_, "upper"};
  Slot u_{result_type_, "u"}, scales_{result_type_, "scales"};
  Slot iterations_{result_type_, "iterations"}, details_{result_type_, "_details"};
  std::vector<LevelView> views_;
  const double *H_ = nullptr, *u_ref_ = nullptr;
  std::vector<py::object> held_;
  std::vector<double> packed_;
};

inline void bind_solver(py::module_& module) {
  py::class_<Kernel>(module, "Kernel")
      .def(py::init<int, bool>())
      .def("solve", &Kernel::solve)
      .def("validate", &Kernel::validate)
      .def("reset", &Kernel::reset);
}

}  // namespace esns::bindings
