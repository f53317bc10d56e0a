// A target that runs along legs in time, and can wait for a robot that falls behind.
#pragma once

#include "leg.hpp"
#include "means.hpp"
#include "target.hpp"

namespace esns {

class Trajectory : public Target {
 public:
  Trajectory(const Subject& subject, const Fields& fields);

  void start(const double* value) override;
  bool update(double dt, const Outcome& last) override;
  bool take_over(const Target& old) override;
  void exchange(Archive& archive) override;

  double time() const { return clock_.time; }
  double duration() const { return ends_[clock_.legs - 1]; }
  // Enough places to draw it, one after another. Not for a cycle.
  Vector outline() const;

 private:
  struct Clock {
    double time = 0, last_speed = 0;
    int legs = 1, index = 0;
    bool holding = false;
  };

  void lay_legs();
  double slow_down(Progress& progress, double dt, const Outcome& last);

  std::vector<Leg> legs_;
  Vector ends_;  // in time
  bool repeat_;  // the last leg then leads back, if there is a way to go
  double lead_;  // how far a slowed clock runs ahead; 0 if it is not slowed
  Clock clock_;
  Vector origin_;
  Placement given_in_;     // as it stood at the start
  Vector tangent_, bend_;  // scratch
  Tracking tracking_;
  Means means_;
};

}  // namespace esns
