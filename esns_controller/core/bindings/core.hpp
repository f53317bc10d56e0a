// The core under Python's `Controller`.
#pragma once

#include "callbacks.hpp"
#include "core/core.hpp"

namespace esns::bindings {

inline Extensions extensions_of(int n, const py::list& callbacks, const py::object& solver) {
  Extensions extensions;
  extensions.quantities = [callbacks](Kinematics& robot, const Fields& fields) {
    if (!fields.has("callback")) return make_quantity(robot, fields);
    const int index = fields.integer("callback", 0, int(callbacks.size()) - 1);
    return std::unique_ptr<Quantity>(
        std::make_unique<PythonQuantity>(robot, fields, callbacks[index]));
  };
  if (!solver.is_none()) extensions.solver = std::make_unique<PythonSolver>(n, solver);
  return extensions;
}

// Adds what a step needs to hand out a `Command` without running any Python.
class PythonCore : public Core {
 public:
  PythonCore(std::string_view program, const std::shared_ptr<Kinematics>& robot,
             const py::list& callbacks, const py::object& solver, py::object command_type,
             int hidden)
      : Core(Fields::parse(program), robot, extensions_of(robot->size, callbacks, solver)),
        type_(std::move(command_type)), hidden_(std::clamp(hidden, 0, int(command.scales.size()))) {
  }

  // None if the arguments have to be converted or refused first.
  py::object try_step(py::handle q, py::handle v, py::handle dt) {
    const double *position = vector_in_place(q, robot->size),
                 *velocity = vector_in_place(v, robot->size);
    if (!position || !is_usable(position) || !(velocity || v.is_none()) ||
        !(dt.is_none() || PyFloat_Check(dt.ptr())))
      return py::none();
    const double elapsed = dt.is_none() ? pacing.period() : PyFloat_AS_DOUBLE(dt.ptr());
    if (!std::isfinite(elapsed)) return py::none();
    step(position, velocity, elapsed);
    return wrap(command);
  }

  py::object wrap(const Command& given) const {
    py::object result = owned(PyType_GenericAlloc(as_type(type_), 0));
    position_.of(result) = copy_of(given.position).release().ptr();
    velocity_.of(result) = copy_of(given.velocity).release().ptr();
    effort_.of(result) =
        (given.effort.empty() ? py::none() : copy_of(given.effort)).release().ptr();
    scales_.of(result) =
        new_vector(given.scales.data() + hidden_, Py_intptr_t(given.scales.size()) - hidden_)
            .release()
            .ptr();
    return result;
  }

  const double* joints(const std::optional<Array>& numbers) const {
    return sized(numbers, robot->size);
  }

 private:
  py::object type_;
  int hidden_;  // priorities at the top that are the robot's own
  Slot position_{type_, "position"}, velocity_{type_, "velocity"}, effort_{type_, "effort"},
      scales_{type_, "scales"};
};

inline py::list as_list(const Restraints::Limits& limits) {
  py::list rows;
  for (int i = 0; i < limits.count; ++i) {
    const LimitRow& at = limits.rows[i];
    rows.append(py::make_tuple(at.priority, at.row, at.side, int(at.limit)));
  }
  return rows;
}

using Given = const std::optional<Array>&;

inline void bind_motion(py::class_<PythonCore>& type) {
  type.def("try_step", &PythonCore::try_step)
      .def("reset", [](PythonCore& self, const Array& q,
                       Given v) { self.reset(self.joints(q), self.joints(v)); })
      .def("step_blind", [](PythonCore& self, double dt) { self.step_blind(dt); })
      .def("stop", [](PythonCore& self,
                      Given deceleration) { self.stop({Stop::kAsked}, self.joints(deceleration)); })
      .def("stop_from",
           [](PythonCore& self, const Array& q, Given v, Given deceleration) {
             self.stop_from(self.joints(q), self.joints(v), self.joints(deceleration));
           })
      .def("adopt_effort",
           [](PythonCore& self, const Array& q, const Array& effort) {
             self.level.adopt_effort(self.joints(q), self.joints(effort));
           })
      .def_property(
          "speed_override", [](const PythonCore& self) { return self.speed_override.asked; },
          [](PythonCore& self, double share) { self.speed_override.asked = share; })
      .def_property(
          "speed_scaling", [](const PythonCore& self) { return self.speed_override.scaling; },
          [](PythonCore& self, double share) { self.speed_override.scaling = share; })
      .def("take_over", [](PythonCore& self, const PythonCore& old) { return self.take_over(old); })
      .def("command", [](const PythonCore& self) { return self.wrap(self.command); })
      .def("holding_command", [](PythonCore& self) {
        Command holding = self.command;
        self.hold(holding, self.pacing.period());
        return self.wrap(holding);
      });
}

inline void bind_status(py::class_<PythonCore>& type) {
  constexpr auto part = py::return_value_policy::reference_internal;
  type.def_property_readonly("started", [](const PythonCore& self) { return self.started; })
      .def_property_readonly("solved", [](const PythonCore& self) { return self.hierarchy.solved; })
      .def_property_readonly("braked", [](const PythonCore& self) { return self.braked(); })
      .def_property_readonly("stopped",
                             [](const PythonCore& self) {
                               return py::make_tuple(int(self.stopped.cause), self.stopped.index,
                                                     self.stopped.amount);
                             })
      .def_property_readonly("measured",
                             [](const PythonCore& self) {
                               return py::make_tuple(copy_of(self.state.measured),
                                                     copy_of(self.state.measured_velocity));
                             })
      .def_property_readonly(
          "rotor_inertia",
          [](const PythonCore& self) { return copy_of(self.level.rotor_inertia()); })
      .def_property_readonly("stray_period",
                             [](const PythonCore& self) { return self.pacing.stray_period(); })
      .def_property_readonly("cycles_out_of_work",
                             [](const PythonCore& self) { return self.cycles_out_of_work; })
      .def_property_readonly("iterations",
                             [](const PythonCore& self) { return self.hierarchy.iterations(); })
      .def(
          "task",
          [](PythonCore& self, std::size_t index) { return self.hierarchy.tasks.at(index).get(); },
          part)
      .def(
          "bounded",
          [](PythonCore& self, int priority) { return &self.hierarchy.bounded(priority); }, part)
      .def("detour",
           [](const PythonCore& self, int task) {
             return self.hierarchy.detours ? int(self.hierarchy.detours->phase(task)) : 0;
           })
      .def("problem",
           [](const PythonCore& self) {
             return problem_as_arrays(self.hierarchy.problem(), self.robot->size);
           })
      .def("mirror",
           [](PythonCore& self, const Array& state) {
             Archive counting(nullptr, 0, false);
             self.exchange(counting);
             Vector numbers(counting.used());
             std::copy_n(sized(state, numbers.size()), numbers.size(), numbers.data());
             Archive archive(numbers.data(), numbers.size(), true);
             self.exchange(archive);
           })
      .def("explain", [](PythonCore& self) {
        self.hierarchy.explain();
        py::list priorities;
        for (const TaskGroup& group : self.hierarchy.groups) {
          const Restraints& found = group.restraints;
          priorities.append(py::make_tuple(group.outcome.scale, as_list(found.blocking),
                                           as_list(found.scaling), as_list(found.pacing),
                                           copy_of(found.miss), found.resting));
        }
        return priorities;
      });
}

inline void bind_core(py::module_& module) {
  py::class_<PythonCore> type(module, "Core");
  type.def(py::init<std::string_view, const std::shared_ptr<Kinematics>&, const py::list&,
                    const py::object&, py::object, int>());
  bind_motion(type);
  bind_status(type);
}

}  // namespace esns::bindings
