#include "compile_stack.hpp"

#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <chrono>
#include <csignal>
#include <system_error>
#include <thread>

namespace esns {
namespace {

constexpr std::chrono::seconds kPatience{120};
constexpr std::chrono::milliseconds kPollPeriod{10};

// Unlike a pipe, it never fills, so neither process can wait for the other.
class MemoryFile {
 public:
  explicit MemoryFile(const std::string& text = "")
      : descriptor(memfd_create("esns", MFD_CLOEXEC)) {
    if (descriptor < 0 || pwrite(descriptor, text.data(), text.size(), 0) != ssize_t(text.size()))
      throw std::system_error(errno, std::generic_category(), "no memory for a file");
  }
  MemoryFile(const MemoryFile&) = delete;
  MemoryFile& operator=(const MemoryFile&) = delete;
  ~MemoryFile() { close(descriptor); }

  std::string text() const {
    std::string all;
    std::array<char, 1 << 14> block{};
    for (ssize_t size = 0;
         (size = pread(descriptor, block.data(), block.size(), off_t(all.size()))) > 0;)
      all.append(block.data(), size);
    return all;
  }

  const int descriptor;
};

// Returns whether the child ended well, and in time.
bool wait_for(pid_t child) {
  const auto deadline = std::chrono::steady_clock::now() + kPatience;
  int status = 0;
  while (waitpid(child, &status, WNOHANG) == 0) {
    if (std::chrono::steady_clock::now() > deadline) kill(child, SIGKILL);
    std::this_thread::sleep_for(kPollPeriod);
  }
  return status == 0;
}

}  // namespace

Compiled compile_stack(const std::string& python, const std::string& stack,
                       const std::string& urdf) {
  const MemoryFile input(urdf), output, errors;
  // -c, as -m would import from the manager's working folder first, where a checkout may lie.
  std::array<std::string, 4> words{
      python, "-c",
      "import sys; sys.path[:] = filter(None, sys.path); "
      "from esns_controller.control.in_loop import main; sys.exit(main())",
      stack};
  std::array<char*, 5> arguments{words[0].data(), words[1].data(), words[2].data(),
                                 words[3].data()};

  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  posix_spawn_file_actions_adddup2(&files, input.descriptor, STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&files, output.descriptor, STDOUT_FILENO);
  posix_spawn_file_actions_adddup2(&files, errors.descriptor, STDERR_FILENO);
  pid_t child = 0;
  const int error = posix_spawn(&child, arguments[0], &files, nullptr, arguments.data(), environ);
  posix_spawn_file_actions_destroy(&files);
  if (error != 0) throw std::system_error(error, std::generic_category(), "cannot run " + python);

  if (wait_for(child)) return {output.text(), errors.text()};
  const std::string why = errors.text();
  return {"",
          why.empty() ? "compiling " + stack + " was ended after two minutes, or crashed" : why};
}

}  // namespace esns
