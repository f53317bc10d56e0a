// Watches the age of every task's point cloud. The robot is never to move on what it cannot see.
#pragma once

#include "core/scene/scene.hpp"
#include "task.hpp"

namespace esns {

class Lookout {
 public:
  explicit Lookout(const std::vector<std::unique_ptr<Task>>& tasks) {
    for (const auto& task : tasks)
      if (auto* own = dynamic_cast<scene::Scene*>(task->quantity.get()); own && own->sight)
        sights_.emplace_back(task->index, &*own->sight);
  }

  // Returns a task whose cloud has gone stale, or -1.
  int advance(double dt) {
    int stale = -1;
    for (const auto& [task, sight] : sights_) {
      sight->age += dt;
      if (sight->stale()) stale = task;
    }
    return stale;
  }

  bool awaits_cloud() const {
    return std::any_of(sights_.begin(), sights_.end(),
                       [](const auto& own) { return own.second->awaited; });
  }

 private:
  std::vector<std::pair<int, scene::Sight*>> sights_;
};

}  // namespace esns
