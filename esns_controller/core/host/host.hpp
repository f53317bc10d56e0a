// A core in a real-time loop, with a node beside it. The ros2_control plugin and the simulated
// robot only move numbers and text in and out of this. docs/plugin.md describes the link.
//
// Nothing that the node does or fails to do can delay a cycle: the loop's side never waits,
// allocates or throws.
#pragma once

#include <mutex>

#include "hardware.hpp"
#include "requests.hpp"
#include "steady_period.hpp"
#include "timing.hpp"

namespace esns {

class Host {
 public:
  // `setup` is a "program" with its "id", "wiring" and more. Throws ProgramError.
  Host(const Fields& setup, std::shared_ptr<RigidBodies> bodies);

  // ---- The loop's side. Fill `hardware.states` before each call, and write `hardware.commands`
  // after.

  // Fill `hardware.commands` too, with what is being commanded, or NaN.
  void activate(double time);
  // `references` has one number for each of the wiring's names, and is set to NaN again. Returns
  // false if it can no longer hold the robot up.
  bool update(double time, double period, double* references);
  // Leaves the command that is safest to keep for ever.
  void deactivate();

  // ---- Any other thread.

  // A request of the node's. Returns why it is refused, or nothing. A sensor's reading waits for no
  // other request, so give those a thread of their own.
  std::string receive(std::string_view text);
  // The message for the node. It has the state from just after the last call, if a cycle has run.
  std::string status();

 private:
  const Fields robot_;
  const std::shared_ptr<RigidBodies> bodies_;
  std::unique_ptr<Hosted> running_;

 public:
  const Wiring wiring;
  Hardware hardware;

 private:
  enum Phase { kInactive, kWaiting, kStarted };
  static constexpr std::size_t kQueued = 256, kReadingsQueued = 128;

  // What the loop writes when `wanted`, and `status` reads when not.
  struct Snapshot {
    std::atomic<bool> wanted{true};
    double id = 0, taken = 0, starts = 0, zeroed = 0;
    bool waiting = false, paused = false;
    Timing timing;
    Vector state;
    std::size_t used = 0;
  };

  Core& core() { return running_->core; }
  std::unique_ptr<Hosted> read_program(const Fields& message) const;
  void queue_reading(const Fields& message);
  void take_readings();
  void take_requests();
  void take(Request& request);
  void watch_node(double period);
  void follow_references(double* references);
  void start();
  bool run(bool state_is_known, double period);
  void take_snapshot();

  // The loop's own.
  bool released_, resuming_ = false, blind_ = false, relies_on_node_ = false;
  bool stop_asked_ = false;  // outlasts a deactivation, which ends the core's own stop
  double taken_ = 0, starts_ = 0, silence_ = 0;
  double zeroed_ = 0;  // the last request to zero a sensor that could be met
  unsigned beats_seen_ = 0;
  SteadyPeriod period_;
  Timing timing_;
  Command holding_;

  // Shared.
  std::atomic<Phase> phase_{kInactive};
  std::atomic<unsigned> beats_{0};
  std::atomic<double> override_{1},
      scaling_{1};  // past the queue, as they count while inactive too
  Queue<Request, kQueued> queue_;
  Queue<Reading, kReadingsQueued> readings_;
  Snapshot snapshot_;

  // The other threads' own.
  std::mutex outside_, hearing_;
  Hosted* latest_;
  const std::string fixed_;  // a digest of all that cannot change while it runs
  const double node_timeout_, pressing_timeout_;
  const int columns_;
  std::string refusal_;
  double refused_ = 0, refusals_ = 0;
};

}  // namespace esns
