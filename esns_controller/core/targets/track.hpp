// A course as the robot is to go it: placed in the task's frame, and joined to where the robot is.
//
// What the two differ by at the start, in place and in velocity, is laid over the course and fades.
#pragma once

#include <memory>

#include "course.hpp"
#include "means.hpp"
#include "target.hpp"

namespace esns {

class Track {
 public:
  explicit Track(const Subject& subject);

  // Leaves the last course in `course`, to be freed outside the cycle.
  void swap(std::shared_ptr<const Course>& course, const Placement& given_in);
  // Begins at `place`. `tangent` is the velocity there by the course's clock, or null at rest.
  // What the task leaves free of `place` becomes the course's.
  void join(Vector& place, const double* tangent);
  void take_over(const Track& old) { laid_ = old.laid_; }

  const Course* course() const { return laid_.course.get(); }
  double start() const { return laid_.start; }
  double end() const { return std::max(course()->last_time(), laid_.start + laid_.fading); }
  // Allows a time from a little before the start.
  void at(double time, double* place);

 private:
  void on_course(double time, double* place);
  double fading_time(const double* gap, const double* lack);

  struct Laid {
    std::shared_ptr<const Course> course;
    Placement given_in;
    Vector held;                   // for the entries that the course leaves out
    Vector turns;                  // whole ones, which bring an endless joint's first point nearest
    Vector gap, ahead, bend, own;  // at the start: the place less the course's, the course's
                                   // velocity and acceleration, and the robot's velocity
    double start = 0, fading = 0;
    bool smooth = false;  // whether the fading also keeps the acceleration from jumping
  };

  Subject subject_;
  Laid laid_;
  Vector local_, here_, next_, step_;  // scratch, as are the next three
  Reference probe_;
  Tracking tracking_;
  Means means_;
};

}  // namespace esns
