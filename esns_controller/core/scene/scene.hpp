// The quantity `scene_distance`: from the robot to shapes that come and go, and to what a sensor
// sees. docs/scene.md describes it.
//
// It has a fixed number of rows, which go in each cycle to the most urgent pairs. `motion` is the
// nearest of those.
#pragma once

#include "contacts.hpp"
#include "core/quantities/quantity.hpp"
#include "sight.hpp"
#include "surface.hpp"
#include "things.hpp"

namespace esns::scene {

class Scene : public Quantity {
 public:
  Scene(Kinematics& robot, const Fields& fields);

  // Both may be called between two cycles of a real-time loop.
  void edit(const std::vector<Edit>& edits);
  // There must be a `sight`. The last cloud is left in `cloud`.
  void see(SharedCloud& cloud, double age);
  // Not for a cycle. Adds the robot and the shapes, with the model's coordinates at `posture`.
  // The first call also places the sensor.
  void add_to(Sieve& sieve, const Mount& sensor, const double* posture);

  void evaluate(bool with_drift) override;
  const Motion& bound() override { return all_; }
  void start() override;
  bool advance(double dt) override;
  void take_over(const Quantity& old) override;
  void exchange(Archive& archive) override;

  Shapes shapes;
  std::optional<Sight> sight;
  Contacts contacts;

 private:
  struct View;

  void note_touching();
  void choose_shapes();
  void choose_cells(int thing, const Cloud& cloud, double age);
  void offer_cell(View& view, const Cloud::Group& block);
  void offer_surface(View& view);
  void consider(int first, int second);
  void choose();
  void measure_drift();

  Things things_;
  Surfaces surfaces_;
  std::vector<std::pair<const Cloud::Group*, double>> near_blocks_;  // of one body, and how near
  Motion all_;
  std::unique_ptr<Mechanics> probe_;
  std::vector<int> kept_;  // the robot's bodies that keep their distance
  double clearance_, bodies_id_;
  bool opened_ = false;  // a cell that had a row has gone
  bool mirrored_ = false;
  Vector posture_;
};

}  // namespace esns::scene
