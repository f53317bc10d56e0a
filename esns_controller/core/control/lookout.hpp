// Watches every task's point cloud and wrench. The robot is never to move on what it cannot sense.
#pragma once

#include "core/scene/scene.hpp"
#include "stop.hpp"
#include "task.hpp"

namespace esns {

class Lookout {
 public:
  explicit Lookout(const std::vector<std::unique_ptr<Task>>& tasks) {
    for (const auto& task : tasks) {
      if (auto* own = dynamic_cast<scene::Scene*>(task->quantity.get()); own && own->sight)
        sights_.emplace_back(task->index, &*own->sight);
      if (task->compliance) touches_.emplace_back(task->index, task->compliance.get());
    }
  }

  // Called once the robot is up to date. Returns a reason to stop, if there is one.
  Stop advance(double dt) {
    Stop found;
    for (const auto& [task, sight] : sights_) {
      sight->age += dt;
      if (sight->stale()) found = {Stop::kStaleCloud, task};
    }
    for (const auto& [task, compliance] : touches_) {
      // A reading is fresh for the cycle that follows it, however long that is.
      if (compliance->sensor.stale()) found = {Stop::kStaleWrench, task};
      compliance->update(dt);
      const double force = compliance->sensor.wrench.force.length(),
                   torque = compliance->sensor.wrench.torque.length();
      if (torque > compliance->max_torque) found = {Stop::kTooMuchTorque, task, torque};
      if (force > compliance->max_force) found = {Stop::kTooMuchForce, task, force};
      if (compliance->sensor.spoilt()) found = {Stop::kWrenchNotFinite, task};
    }
    return found;
  }

  // Whether a first cloud or wrench has yet to come.
  bool waits() const {
    return std::any_of(sights_.begin(), sights_.end(),
                       [](const auto& own) { return own.second->awaited; }) ||
           std::any_of(touches_.begin(), touches_.end(),
                       [](const auto& own) { return own.second->awaits_reading(); });
  }

 private:
  std::vector<std::pair<int, scene::Sight*>> sights_;
  std::vector<std::pair<int, Compliance*>> touches_;
};

}  // namespace esns
