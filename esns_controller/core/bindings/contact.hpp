// A task's compliance: its readings in, and its wrenches out.
#pragma once

#include "core/contact/compliance.hpp"
#include "mounts.hpp"

namespace esns::bindings {

inline auto copy_of(const Wrench& wrench) {
  double numbers[6];
  wrench.write(numbers);
  return new_vector(numbers, 6);
}

inline void bind_contact(py::module_& module) {
  using GivenFrame = std::optional<GivenMount>;
  py::class_<Compliance>(module, "Compliance")
      .def("press",
           [](Compliance& self, const Array& wrench, const GivenFrame& frame) {
             self.press(Wrench::at(sized(wrench, 6)), mount_of(self.point.robot, frame));
           })
      .def("hear",
           [](Compliance& self, const Array& wrench, const GivenFrame& frame, double age) {
             self.sensor.hear(Wrench::at(sized(wrench, 6)), mount_of(self.point.robot, frame), age);
           })
      .def("hear_joints",
           [](Compliance& self, const Array& torques, double age) {
             self.sensor.hear_joints(sized(torques, self.sensor.sensed_joints.size()), age);
           })
      .def("zero", [](Compliance& self) { return self.sensor.zero(); })
      .def("keep_sensor",
           [](Compliance& self, const Compliance& old) { self.sensor.take_over(old.sensor); })
      .def("drop_slack",
           [](const Compliance& self, const Array& errors) {
             const double* given = sized(errors, self.rows());
             Vector left(given, given + self.rows());
             self.drop_slack(left.data());
             return copy_of(left);
           })
      .def_property_readonly("measured",
                             [](const Compliance& self) {
                               return copy_of(self.sensor.heard()
                                                  ? self.sensor.wrench
                                                  : self.estimated.value_or(self.sensor.wrench));
                             })
      .def_property_readonly("wanted", [](const Compliance& self) { return copy_of(self.wanted); })
      .def_property_readonly("can_zero",
                             [](const Compliance& self) { return self.sensor.can_zero(); })
      .def_property_readonly("awaits_reading", &Compliance::awaits_reading);
}

}  // namespace esns::bindings
