// Has Python compile a stack file into a Host's setup: a child process, without a shell.
#pragma once

#include <string>

namespace esns {

struct Compiled {
  std::string setup;     // empty if the stack was refused
  std::string messages;  // why, or its warnings
};

Compiled compile_stack(const std::string& python, const std::string& stack,
                       const std::string& urdf);

}  // namespace esns
