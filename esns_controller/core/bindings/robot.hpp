// The robot's state, frames and bodies, for Python's own use: set-up, logs and users' quantities.
#pragma once

#include "core/robot/body_pairs.hpp"
#include "core/robot/frame_motion.hpp"
#include "mounts.hpp"
#include "pinocchio_module.hpp"

namespace esns::bindings {

template <void (Kinematics::*Compute)(double*), bool Square = false>
py::object computed(Kinematics& robot) {
  py::object result = new_vector(nullptr, Py_intptr_t{robot.size} * (Square ? robot.size : 1));
  (robot.*Compute)(data_of(result));
  return result;
}

inline void bind_kinematics(py::module_& module) {
  py::class_<Kinematics, std::shared_ptr<Kinematics>> type(module, "Kinematics");
  add_copy(type, "q", &Kinematics::q);
  add_copy(type, "v", &Kinematics::v);
  add_copy(type, "model_q", &Kinematics::model_q);
  add_copy(type, "model_v", &Kinematics::model_v);
  type.def(py::init([](std::string_view text, py::object bodies) {
        const Fields robot = Fields::parse(text).section("robot");
        const int columns = int(read_columns(robot).size());
        return std::make_shared<Kinematics>(
            robot, std::make_shared<ModuleBodies>(std::move(bodies), columns));
      }))
      .def_property_readonly("mechanics",
                             [](const Kinematics& self) {
                               return dynamic_cast<ModuleMechanics&>(*self.mechanics).source;
                             })
      .def("update", [](Kinematics& self, const Array& q,
                        const Array& v) { self.update(sized(q, self.size), sized(v, self.size)); })
      .def("share_reported",
           [](Kinematics& self, const Kinematics& other) {
             if (other.reported->size() != self.reported->size())
               throw py::value_error("other joints");
             self.reported = other.reported;
           })
      .def(
          "report",
          [](Kinematics& self, std::size_t index, double position, std::optional<double> velocity) {
            const Vec3 given{velocity.value_or(0)};
            self.reported->at(index).report({position}, velocity ? &given : nullptr);
          })
      .def("inertia", &computed<&Kinematics::inertia, true>)
      .def("bias", &computed<&Kinematics::bias>)
      .def("own_lift", &computed<&Kinematics::own_lift>)
      .def("gravity", &computed<&Kinematics::gravity>);
}

inline void bind_frame_motion(py::module_& module) {
  py::class_<FrameMotion>(module, "FrameMotion")
      .def(py::init([](const Kinematics& robot, const GivenMount& frame, const GivenMount& base) {
             return FrameMotion(robot, mount_of(robot, frame), mount_of(robot, base));
           }),
           py::keep_alive<1, 2>())
      .def("update", [](FrameMotion& self, bool with_drift) {
        self.update(with_drift);
        double pose[7], drift[6];
        self.pose.write_pose(pose), self.linear.drift.write(drift),
            self.angular.drift.write(drift + 3);
        return py::make_tuple(new_vector(pose, 7), copy_of(self.jacobian), new_vector(drift, 6));
      });
}

inline void bind_body_pairs(py::module_& module) {
  py::class_<BodyPairs> type(module, "BodyPairs");
  add_copy(type, "least", &BodyPairs::least);
  type.def(py::init([](const Kinematics& robot, std::string_view text) {
             return BodyPairs(robot, Fields::parse(text));
           }),
           py::keep_alive<1, 2>())
      .def("distances", [](BodyPairs& self, const Array& posture, double reach) {
        const Kinematics& robot = self.robot;
        robot.mechanics->place(sized(posture, robot.columns.size()));
        self.place(*robot.mechanics);
        robot.mechanics->place(robot.model_q.data());
        self.bound_distances();
        Vector found(self.size(), reach);
        for (int pair = 0; pair < self.size(); ++pair)
          if (self.least[pair] <= reach) found[pair] = std::min(reach, self.measure(pair).distance);
        return copy_of(found);
      });
}

inline void bind_robot(py::module_& module) {
  bind_kinematics(module);
  bind_frame_motion(module);
  bind_body_pairs(module);
}

}  // namespace esns::bindings
