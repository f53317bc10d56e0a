# Builds the package for colcon, with the ros2_control plugin. setup.py builds it for pip, without.
cmake_minimum_required(VERSION 3.22)
project(esns_controller CXX)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)  # colcon sets none, and an unoptimised cycle misses its period
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

find_package(ament_cmake REQUIRED)
find_package(Python3 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(ament_cmake_python REQUIRED)
ament_package_xml()

# From the system, as under rosdep, or else from the PyPI package.
function(find_headers result module header package)
  execute_process(COMMAND ${Python3_EXECUTABLE} -c "import ${module}; print(${module}.__path__[0])"
    OUTPUT_VARIABLE folder OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  find_path(${result} ${header} HINTS ${folder}/include)
  if(NOT ${result})
    message(FATAL_ERROR "${header} is missing. Run rosdep, or: sudo apt install ${package}")
  endif()
endfunction()
find_headers(PYBIND11_HEADERS pybind11 pybind11/pybind11.h pybind11-dev)
find_headers(JSON_HEADERS nlohmann_json nlohmann/json.hpp nlohmann-json3-dev)

file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS esns_controller/core/*.cpp)
file(GLOB binding_sources CONFIGURE_DEPENDS esns_controller/core/bindings/*.cpp)
list(REMOVE_ITEM core_sources ${binding_sources})
# Objects, as a linker would drop the quantities from an archive: they register themselves.
add_library(core OBJECT ${core_sources})
target_include_directories(core PUBLIC esns_controller)
target_include_directories(core SYSTEM PRIVATE ${JSON_HEADERS})
target_compile_definitions(core PRIVATE ESNS_VERSION=${esns_controller_VERSION})
target_compile_options(core PRIVATE -fno-math-errno -fvisibility=hidden)

Python3_add_library(_core MODULE WITH_SOABI ${binding_sources})
target_include_directories(_core SYSTEM PRIVATE ${PYBIND11_HEADERS})
target_compile_options(_core PRIVATE -O1 -fvisibility=hidden)
target_link_libraries(_core PRIVATE core)

ament_python_install_package(${PROJECT_NAME})
install(TARGETS _core DESTINATION ${PYTHON_INSTALL_DIR}/${PROJECT_NAME})
foreach(place share/${PROJECT_NAME} ${PYTHON_INSTALL_DIR}/${PROJECT_NAME}/share)
  install(DIRECTORY config launch urdf DESTINATION ${place} PATTERN __pycache__ EXCLUDE)
endforeach()

function(install_executable name MODULE FUNCTION)
  configure_file(resource/executable.in executables/${name} @ONLY
    FILE_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
  install(PROGRAMS ${CMAKE_BINARY_DIR}/executables/${name} DESTINATION lib/${PROJECT_NAME})
endfunction()
install_executable(esns esns_controller.cli main)
foreach(name node watchdog sim_robot)
  install_executable(esns_${name} esns_controller.ros.executables ${name})
endforeach()

# Humble has version 2 of ros2_control, and Jazzy 4.
find_package(controller_interface QUIET)
if(controller_interface_FOUND AND controller_interface_VERSION VERSION_GREATER_EQUAL 4.27)
  foreach(package coal nav_msgs pinocchio pluginlib std_msgs)
    find_package(${package} REQUIRED)
  endforeach()
  file(GLOB plugin_sources CONFIGURE_DEPENDS esns_controller/plugin/*.cpp)
  add_library(esns_controller_plugin SHARED ${plugin_sources})
  target_compile_definitions(esns_controller_plugin PRIVATE ESNS_PYTHON="${Python3_EXECUTABLE}")
  target_link_libraries(esns_controller_plugin PRIVATE
    core coal::coal controller_interface::controller_interface pinocchio::pinocchio_default
    pluginlib::pluginlib nav_msgs::nav_msgs__rosidl_typesupport_cpp
    std_msgs::std_msgs__rosidl_typesupport_cpp)
  pluginlib_export_plugin_description_file(controller_interface esns_controller/plugin/plugins.xml)
  install(TARGETS esns_controller_plugin DESTINATION lib)
else()
  message(NOTICE "esns_controller: the ros2_control plugin is left out, as it needs "
    "controller_interface 4.27 or later (Jazzy). The node works without it.")
endif()

include(CTest)
find_package(ament_cmake_pytest QUIET)
if(BUILD_TESTING AND ament_cmake_pytest_FOUND)
  ament_add_pytest_test(pytest test WORKING_DIRECTORY ${CMAKE_SOURCE_DIR} TIMEOUT 3600)
endif()

ament_package()
