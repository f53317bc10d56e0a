// The core's rigid-body interface, filled from the C++ libraries of Pinocchio and Coal.
#pragma once

#include <memory>

#include "core/program.hpp"
#include "core/robot/mechanics.hpp"

namespace esns {

// From a program's section "robot". Throws ProgramError.
//
// The result never changes, and what it makes shares nothing that does. So one thread may build a
// program from it while another runs one.
std::shared_ptr<RigidBodies> pinocchio_bodies(const Fields& robot);

}  // namespace esns
