// The core's host, so that the simulated robot can stand where the ros2_control plugin does.
#pragma once

#include "core/host/host.hpp"
#include "pinocchio_module.hpp"

namespace esns::bindings {

inline std::vector<std::string> names_of(const std::vector<Wire>& wires) {
  std::vector<std::string> names;
  names.reserve(wires.size());
  for (const Wire& wire : wires) names.push_back(wire.name);
  return names;
}

inline void fill(Vector& to, const Array& from) {
  std::copy_n(sized(from, to.size()), to.size(), to.data());
}

inline void bind_host(py::module_& module) {
  py::class_<Host>(module, "Host")
      .def(py::init([](std::string_view text, py::object bodies) {
        const Fields setup = Fields::parse(text);
        const int columns = int(read_columns(setup.section("program").section("robot")).size());
        return std::make_unique<Host>(setup,
                                      std::make_shared<ModuleBodies>(std::move(bodies), columns));
      }))
      .def_property_readonly("state_names",
                             [](const Host& self) { return names_of(self.wiring.states); })
      .def_property_readonly("command_names",
                             [](const Host& self) { return names_of(self.wiring.commands); })
      .def_property_readonly("reference_names",
                             [](const Host& self) { return self.wiring.reference_names; })
      .def_property_readonly("commands",
                             [](const Host& self) { return copy_of(self.hardware.commands); })
      .def("activate",
           [](Host& self, double time, const Array& states, const Array& commands) {
             fill(self.hardware.states, states), fill(self.hardware.commands, commands);
             self.activate(time);
           })
      .def("update",
           [](Host& self, double time, double period, const Array& states,
              const std::optional<Array>& given) {
             Vector references(self.wiring.reference_names.size(),
                               std::numeric_limits<double>::quiet_NaN());
             if (given) fill(references, *given);
             fill(self.hardware.states, states);
             return self.update(time, period, references.data());
           })
      .def("deactivate", &Host::deactivate)
      .def("report_odometry",
           [](Host& self, int base, double stamp, const Array& pose, const Array& twist) {
             const double *p = sized(pose, 7), *t = sized(twist, 6);
             self.hardware.report_odometry(
                 base, {stamp, p[0], p[1], Quaternion::at(p + 3), t[0], t[1], t[5]});
           })
      .def("receive", &Host::receive)
      .def("status", &Host::status);
}

}  // namespace esns::bindings
