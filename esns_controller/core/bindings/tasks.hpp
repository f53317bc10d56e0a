// Quantities, targets and rows, so that Python can name, log and draw them.
#pragma once

#include "contact.hpp"
#include "core/control/task.hpp"
#include "core/targets/input.hpp"
#include "core/targets/trajectory.hpp"
#include "mounts.hpp"

namespace esns::bindings {

inline void bind_rows(py::module_& module) {
  py::class_<Motion> motion(module, "Motion");
  add_copy(motion, "value", &Motion::value);
  add_copy(motion, "jacobian", &Motion::jacobian);
  add_copy(motion, "drift", &Motion::drift);
  add_copy(motion, "rate", &Motion::rate);
  py::class_<Tracking, Motion> tracking(module, "Tracking");
  add_copy(tracking, "wanted", &Tracking::wanted);
  add_copy(tracking, "acceleration", &Tracking::acceleration);
  py::class_<Reference> reference(module, "Reference");
  add_copy(reference, "position", &Reference::position);
  add_copy(reference, "velocity", &Reference::velocity);
  add_copy(reference, "acceleration", &Reference::acceleration);
  py::class_<Bounded> bounded(module, "Bounded");
  add_view(bounded, "least", &Bounded::least);
  add_view(bounded, "most", &Bounded::most);
  add_view(bounded, "value", &Bounded::value);
  add_view(bounded, "jacobian", &Bounded::jacobian);
}

inline void bind_quantity(py::module_& module) {
  py::class_<Quantity>(module, "Quantity")
      .def(py::init([](Kinematics& robot, std::string_view text) {
             return make_quantity(robot, Fields::parse(text));
           }),
           py::keep_alive<1, 2>())
      .def_readonly("motion", &Quantity::motion)
      .def("start", &Quantity::start)
      .def("take_over", &Quantity::take_over)
      .def("evaluate", &Quantity::evaluate)
      .def("bound", &Quantity::bound, py::return_value_policy::reference_internal)
      .def("track",
           [](Quantity& self, const Array& position, const Array& velocity,
              const Array& acceleration) {
             Reference reference(self.space);
             const auto copy = [](const Array& from, Vector& to) {
               std::copy_n(sized(from, to.size()), to.size(), to.data());
             };
             copy(position, reference.position), copy(velocity, reference.velocity),
                 copy(acceleration, reference.acceleration);
             Tracking rows(self.robot.size, self.tracked_rows);
             self.track(reference, rows);
             return rows;
           })
      .def("move",
           [](Quantity& self, std::size_t index, const GivenMount& frame, const Array& position,
              const std::optional<Array>& orientation, const std::optional<Array>& velocity) {
             self.movables.at(index).report(self.robot.place(mount_of(self.robot, frame)),
                                            sized(position, 3), sized(orientation, 4),
                                            sized(velocity, 3));
           })
      .def("movable_pose", [](const Quantity& self, std::size_t index) {
        const Movable& movable = self.movables.at(index);
        double pose[7];
        movable.place.position.write(pose), movable.orientation.write(pose + 3);
        return new_vector(pose, 7);
      });
}

inline void bind_targets(py::module_& module) {
  py::class_<Target>(module, "Target").def_readonly("reference", &Target::reference);
  py::class_<InputTarget, Target>(module, "InputTarget")
      .def("follow",
           [](InputTarget& self, double id, const Array& times, const Array& places,
              const Array& velocities, const Array& accelerations,
              const std::optional<GivenMount>& frame) {
             const auto all = [](const Array& a) { return Vector(a.data(), a.data() + a.size()); };
             auto course =
                 std::make_shared<const Course>(self.subject.space, id, all(times), all(places),
                                                all(velocities), all(accelerations));
             self.follow(course, mount_of(self.subject.robot, frame));
           })
      .def("halt", &InputTarget::halt)
      .def("progress",
           [](const InputTarget& self) {
             const Follower::Progress& now = self.progress();
             return py::make_tuple(now.id, int(now.phase), now.time, now.waited);
           })
      .def("set", [](InputTarget& self, const std::optional<Array>& position,
                     const std::optional<Array>& velocity, const std::optional<GivenMount>& frame) {
        self.set(sized(position, self.reference.position.size()),
                 sized(velocity, self.reference.velocity.size()),
                 mount_of(self.subject.robot, frame));
      });
  py::class_<Trajectory, Target>(module, "Trajectory")
      .def_property_readonly("time", &Trajectory::time)
      .def_property_readonly("duration", &Trajectory::duration)
      .def("outline", [](const Trajectory& self) { return copy_of(self.outline()); });
}

inline void bind_tasks(py::module_& module) {
  bind_rows(module);
  bind_quantity(module);
  bind_targets(module);
  bind_contact(module);
  py::class_<Task>(module, "Task")
      .def_readonly("tracking", &Task::tracking)
      .def("error",
           [](const Task& self) {
             Tracking rows = self.tracking;
             const Target* target = self.target.get();
             if (target && (self.compliance || &target->followed() != &target->reference))
               self.quantity->track(target->reference, rows);
             if (self.compliance) self.compliance->drop_slack(rows.value.data());
             return copy_of(rows.value);
           })
      .def_property_readonly("quantity", [](const Task& self) { return self.quantity.get(); })
      .def_property_readonly("compliance", [](const Task& self) { return self.compliance.get(); })
      .def_property_readonly("target", [](const Task& self) { return self.target.get(); })
      .def_property_readonly(
          "shift",
          [](const Task& self) { return self.limits ? self.limits->shift.get() : nullptr; })
      .def_property_readonly("first_bounded_row", [](const Task& self) {
        return self.limits ? self.limits->first_row : 0;
      });
}

}  // namespace esns::bindings
