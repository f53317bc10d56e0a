// Distances between bodies: self-collision and obstacles.
#include "core/robot/body_pairs.hpp"
#include "quantity.hpp"

namespace esns {
namespace {

// A pair is measured once its bounding capsules would reach the limit within kLookAhead s, at the
// rate at which they close. That rate is a cycle old, and a margin in m allows for kSuddenSpeed.
constexpr double kLookAhead = 0.8, kSuddenSpeed = 5, kLeastMargin = 0.005, kMostMargin = 0.05;
constexpr double kDriftStep =
    1e-4;  // s; long enough to rise above the noise of iterative distances

constexpr double kStoppingDistances = 2;   // how far ahead close pairs are measured
constexpr double kLeastForesight = 0.005;  // s; at a crawl the present rows are enough

// `motion` is the nearest pair. `bound` gives them all, with infinity for those not measured.
class BodyDistance : public Quantity {
 public:
  BodyDistance(Kinematics& robot, const Fields& fields)
      : Quantity(robot, 1), pairs_(robot, fields), all_(robot.size, pairs_.size(), pairs_.size()),
        probe_(robot.bodies->mechanics()),
        nearest_of_(fields.integer("nearest_of", 1, pairs_.size())),
        clearance_(fields.number("clearance", kLowerEnd)), every_pair_(fields.flag("every_pair")),
        tracked_(fields.flag("tracked")), velocities_(pairs_.poses.size()),
        posture_(robot.column_count()), row_(robot.size),
        acceleration_(fields.numbers("acceleration", robot.size, kPositive)) {
    bounded_rows = pairs_.size();
    in_play_.reserve(pairs_.size());
    std::fill(all_.value.begin(), all_.value.end(), kInfinity);
    for (const Fields& close : fields.list("close", 0, pairs_.size()))
      close_.emplace_back(close.integer("pair", 0, pairs_.size() - 1),
                          close.number("lower", kLowerEnd));
    pairs_.place(*robot.mechanics);
    const int bodies = int(pairs_.poses.size());
    for (const Fields& movable : fields.list("movables", 0, bodies)) {
      const int body = movable.integer("body", 0, bodies - 1);
      const Placement& at = pairs_.poses[body];
      movables.push_back(
          {movable.text("name"), body, at, {at.origin, Reported::kObstacle}, at.orientation()});
    }
  }

  void start() override {
    Quantity::start();
    starting_ = true;
  }

  bool advance(double dt) override {
    dt_ = dt;
    return Quantity::advance(dt);
  }

  void evaluate(bool with_drift) override {
    for (const int pair : in_play_) {
      std::fill_n(all_.row(pair), robot.size, 0.0);
      all_.value[pair] = kInfinity, all_.drift[pair] = all_.rate[pair] = 0;
    }
    place(*robot.mechanics, 0);
    choose_pairs();
    for (const int pair : in_play_)
      all_.value[pair] = measure(pair, *robot.mechanics, all_.row(pair), all_.rate[pair]);
    if (with_drift) measure_drift();
    steepen_close_pairs();
    const int nearest = least_of(all_.value);
    motion.value[0] = all_.value[nearest];
    motion.copy_row(0, all_, nearest);
  }

  const Motion& bound() override { return all_; }

 private:
  int least_of(const Vector& distances) const {
    return int(std::min_element(distances.begin(), distances.begin() + nearest_of_) -
               distances.begin());
  }

  void place(const Mechanics& mechanics, double ahead) {
    pairs_.place(mechanics);
    for (const Movable& movable : movables) {
      const Vec3 velocity = velocities_[movable.body] = movable.place.velocity;
      pairs_.poses[movable.body] =
          Placement::of(movable.place.position + velocity * ahead, movable.orientation);
    }
  }

  void choose_pairs() {
    pairs_.bound_distances();
    const double margin = std::clamp(kSuddenSpeed * dt_, kLeastMargin, kMostMargin);
    const double steps = kLookAhead / dt_;
    const auto soon = [&](int pair) { return pairs_.least[pair] - pairs_.closing[pair] * steps; };
    double reach = std::exchange(starting_, false) || every_pair_ ? kInfinity : clearance_ + margin;
    // The nearest pair is no further than the one with the nearest capsules.
    if (const int likely = least_of(pairs_.least); tracked_ || soon(likely) > reach)
      reach = std::max(reach, pairs_.measure(likely).distance + margin);
    in_play_.clear();
    for (int pair = 0; pair < pairs_.size(); ++pair)
      if (!(soon(pair) > reach)) in_play_.push_back(pair);
  }

  double measure(int pair, const Mechanics& mechanics, double* row, double& rate) {
    const Separation separation = pairs_.measure(pair);
    const auto [first, second] = pairs_.pairs[pair];
    rate = separation.normal.dot(velocities_[second] - velocities_[first]);
    pairs_.differentiate(pair, separation, mechanics.twists(), row, rate);
    return separation.distance;
  }

  void look_ahead(double time) {
    robot.look_ahead(time, posture_.data());
    probe_->place(posture_.data());
    place(*probe_, time);
  }

  // A pair that is built close together stays level while its links slide past each other, and then
  // falls at once, so its Jacobian gives no warning. It gets the slope from beyond where the robot
  // could stop, if that closes its gap sooner. Scaling that to the present gap keeps the value
  // true.
  void steepen_close_pairs() {
    double time = 0;
    for (int j = 0; j < robot.size; ++j)
      time = std::max(time, kStoppingDistances * std::abs(robot.v[j]) / acceleration_[j] / 2);
    bool placed = false;
    for (const auto& [pair, lower] : close_) {
      const double gap = all_.value[pair] - lower;
      if (time < kLeastForesight || !(gap > 0 && gap < kInfinity)) continue;
      if (!std::exchange(placed, true)) look_ahead(time);
      double unused = 0;
      zero(row_);
      const double ahead = measure(pair, *probe_, row_.data(), unused),
                   rate = dot(row_.data(), robot.v.data(), robot.size);
      const double scale = gap / std::max(gap, ahead - time * rate - lower);
      if (scale * rate >= std::min(dot(all_.row(pair), robot.v.data(), robot.size), 0.0)) continue;
      for (int j = 0; j < robot.size; ++j) all_.row(pair)[j] = scale * row_[j];
      all_.drift[pair] = 0;
    }
  }

  // The nearest points slide over the shapes, so the change of rate is measured.
  void measure_drift() {
    look_ahead(kDriftStep);
    for (const int pair : in_play_) {
      double rate = 0;
      zero(row_);
      measure(pair, *probe_, row_.data(), rate);
      rate += dot(row_.data(), robot.v.data(), robot.size);
      all_.drift[pair] = (rate - all_.velocity(pair, robot.v)) / kDriftStep;
    }
  }

  BodyPairs pairs_;
  Motion all_;
  std::unique_ptr<Mechanics> probe_;
  int nearest_of_;  // only the first pairs count for the value
  double clearance_, dt_ = 1;
  bool every_pair_, tracked_, starting_ = true;
  std::vector<int> in_play_;
  std::vector<Vec3> velocities_;
  std::vector<std::pair<int, double>> close_;  // pairs, and their lower limits
  Vector posture_, row_, acceleration_;
};

const bool registered = register_quantity<BodyDistance>("body_distance");

}  // namespace
}  // namespace esns
