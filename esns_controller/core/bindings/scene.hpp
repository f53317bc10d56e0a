// A scene's shapes and clouds.
#pragma once

#include "core/scene/scene.hpp"
#include "mounts.hpp"

namespace esns::bindings {

inline py::tuple describe(const scene::Shape& shape, const Kinematics& robot) {
  double size[3], pose[7];
  shape.form.size.write(size), robot.place(shape.mount).write_pose(pose);
  const auto length = std::find(shape.name.begin(), shape.name.end(), 0) - shape.name.begin();
  return py::make_tuple(py::bytes(shape.name.data(), length), int(shape.form.kind),
                        new_vector(size, 3), new_vector(pose, 7), shape.held());
}

inline void bind_clouds(py::module_& module) {
  using scene::Cloud;
  using Points = py::array_t<float, py::array::c_style | py::array::forcecast>;
  module.attr("MOST_BLOCKS") = scene::kMostBlocks;
  py::class_<Cloud, std::shared_ptr<Cloud>>(module, "Cloud")
      .def_readonly("resolution", &Cloud::resolution)
      .def_readonly("padding", &Cloud::padding)
      .def("blocks", [](const Cloud& self) { return copy_of(self.numbers()); });
  py::class_<scene::Sieve>(module, "Sieve")
      .def("sift", [](scene::Sieve& self, const Points& given) {
        const py::gil_scoped_release others_run;
        bool valid = false;
        auto blocks = scene::sift(given.data(), given.size() / 3, self, valid);
        if (blocks.size() > scene::kMostBlocks) return std::pair{std::shared_ptr<Cloud>(), valid};
        return std::pair{std::make_shared<Cloud>(std::move(blocks), self.resolution, self.padding),
                         valid};
      });
}

inline void bind_scene(py::module_& module) {
  using scene::Scene;
  bind_clouds(module);
  module.attr("MOST_SHAPES") = scene::kMostShapes,
  module.attr("LONGEST_NAME") = scene::kLongestName;
  py::class_<Scene, Quantity>(module, "Scene")
      .def("edit",
           [](Scene& self, std::string_view text) {
             self.edit(scene::read_edits(self.robot, Fields::parse(text)));
           })
      .def("see",
           [](Scene& self, std::shared_ptr<scene::Cloud> given, double age) {
             scene::SharedCloud cloud = std::move(given);
             self.see(cloud, age);
           })
      .def("sieve",
           [](Scene& self, const GivenMount& sensor, const std::vector<Array>& postures,
              double padding, double range, double resolution) {
             scene::Sieve sieve{{}, {}, {}, padding, range, resolution};
             for (const Array& posture : postures)
               self.add_to(sieve, mount_of(self.robot, sensor),
                           sized(posture, self.robot.columns.size()));
             return sieve;
           })
      .def("shapes",
           [](const Scene& self) {
             py::list found;
             for (const auto& shape : self.shapes.all) found.append(describe(shape, self.robot));
             return found;
           })
      .def("pair",
           [](const Scene& self, std::size_t row) {
             const scene::Contact& contact = self.contacts.rows.at(row);
             double cell[3];
             contact.cell.write(cell);
             return py::make_tuple(contact.first, contact.second, new_vector(cell, 3));
           })
      .def_property_readonly("crowded", [](const Scene& self) { return self.contacts.crowded; })
      .def_property_readonly("dropped", [](const Scene& self) { return self.shapes.dropped; })
      .def_property_readonly("awaits_cloud",
                             [](const Scene& self) { return self.sight && self.sight->awaited; })
      .def_property_readonly("cells",
                             [](const Scene& self) { return self.sight ? self.sight->cells : 0; });
}

}  // namespace esns::bindings
