// The core as `esns_controller._core`; _core.pyi has the signatures.
// It is one translation unit, because each that includes pybind11 takes long to compile.
#include "core.hpp"
#include "host.hpp"
#include "robot.hpp"
#include "scene.hpp"
#include "solver.hpp"
#include "tasks.hpp"

PYBIND11_MODULE(_core, module) {
  using namespace esns::bindings;
  module.attr("VERSION") = esns::version();
  py::register_exception<esns::ProgramError>(module, "ProgramError", PyExc_ValueError);
  bind_solver(module);
  bind_robot(module);
  bind_tasks(module);
  bind_scene(module);
  bind_core(module);
  bind_host(module);
}
