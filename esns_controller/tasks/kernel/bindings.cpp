// The shaping kernel as `esns_controller.tasks._kernel`; _kernel.pyi has the signatures.
#include <pybind11/stl.h>

#include "poses.hpp"
#include "robot/kernel/numpy.hpp"
#include "shaper.hpp"

using namespace esns;
using namespace esns::shaping;

namespace {

py::tuple as_tuple(const LimitRow& at) {
  return py::make_tuple(at.priority, at.row, at.side, static_cast<int>(at.limit));
}

void bind_rows(py::module_& module) {
  py::class_<Tracked> tracked(module, "Tracked");
  add_view(tracked, "gain", &Tracked::gain);
  add_view(tracked, "damping", &Tracked::damping);
  add_view(tracked, "jacobian", &Tracked::jacobian);
  add_view(tracked, "drift", &Tracked::drift);
  add_view(tracked, "error", &Tracked::error);
  add_view(tracked, "velocity", &Tracked::velocity);
  add_view(tracked, "acceleration", &Tracked::acceleration);
  add_view(tracked, "part", &Tracked::part);
  add_view(tracked, "A", &Tracked::A);
  add_view(tracked, "b", &Tracked::b);
  add_view(tracked, "b_drift", &Tracked::b_drift);

  py::class_<Bounded> bounded(module, "Bounded");
  add_view(bounded, "least", &Bounded::least);
  add_view(bounded, "most", &Bounded::most);
  add_view(bounded, "max_velocity", &Bounded::max_velocity);
  add_view(bounded, "max_acceleration", &Bounded::max_acceleration);
  add_view(bounded, "usable_acceleration", &Bounded::usable_acceleration);
  add_view(bounded, "jacobian", &Bounded::jacobian);
  add_view(bounded, "drift", &Bounded::drift);
  add_view(bounded, "value", &Bounded::value);
  add_view(bounded, "shift_velocity", &Bounded::shift_velocity);
  add_view(bounded, "shift_acceleration", &Bounded::shift_acceleration);
  add_view(bounded, "lower", &Bounded::lower);
  add_view(bounded, "upper", &Bounded::upper);
  add_view(bounded, "lower_limit", &Bounded::lower_limit);
  add_view(bounded, "upper_limit", &Bounded::upper_limit);
}

std::unique_ptr<Shaper> make_shaper(int joints, const std::vector<std::pair<int, int>>& rows,
                                    bool second_order, bool plan, double limit_gain,
                                    double limit_damping, double null_damping) {
  std::vector<Priority> priorities{{Bounded(joints, joints, true), Tracked(joints, 0)}};
  for (const auto& [bounded, tracked] : rows)
    priorities.push_back({Bounded(joints, bounded, false), Tracked(joints, tracked)});
  const Options options{second_order, plan, limit_gain, limit_damping, null_damping};
  return std::make_unique<Shaper>(joints, std::move(priorities), options);
}

void bind_shaper(py::module_& module) {
  constexpr auto part = py::return_value_policy::reference_internal;
  py::class_<Shaper> shaper(module, "Shaper");
  add_view(shaper, "preferred_velocity", &Shaper::preferred_velocity);
  add_view(shaper, "u_ref", &Shaper::u_ref);
  add_view(shaper, "shares", &Shaper::shares);
  shaper
      .def(py::init(&make_shaper), py::arg("joints"), py::arg("rows"), py::arg("second_order"),
           py::arg("plan"), py::arg("limit_gain"), py::arg("limit_damping"),
           py::arg("null_damping"))
      .def(
          "bounded", [](Shaper& self, int k) { return &self.priorities.at(k).bounded; }, part)
      .def(
          "tracked", [](Shaper& self, int k) { return &self.priorities.at(k).tracked; }, part)
      .def("reset", [](Shaper& self) { self.planner.reset(); })
      .def("shape",
           [](Shaper& self, const py::array& q, const py::array& v, double dt, bool moved) {
             self.shape(contiguous(q, self.u_ref.size()), contiguous(v, self.u_ref.size()), dt,
                        moved);
           })
      .def("restraints", [](const Shaper& self, int k) {
        const Plan& plan = self.planner.result(k);
        py::list limits;
        for (const LimitRow& row : self.planner.blocking_limits(k)) limits.append(as_tuple(row));
        const py::object paced_by =
            plan.paced_by.priority < 0 ? py::none() : py::object(as_tuple(plan.paced_by));
        return py::make_tuple(plan.blocked > 0, plan.miss, limits, paced_by);
      });
}

}  // namespace

PYBIND11_MODULE(_kernel, module) {
  bind_rows(module);
  bind_shaper(module);
  // The caller brings the result's array: making one here would cost more than the arithmetic.
  module.def("pose_difference", [](const py::array& goal, const py::array& pose, int turning_axes,
                                   py::array& result) {
    pose_difference(contiguous(goal, 7), contiguous(pose, 7), turning_axes, writable(result, 6));
  });
  module.def("pose_advance", [](const py::array& pose, const py::array& difference, double share,
                                py::array& result) {
    pose_advance(contiguous(pose, 7), contiguous(difference, 6), share, writable(result, 7));
  });
}
