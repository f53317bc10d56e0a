#include "rehearsal.hpp"

namespace esns::detour {
namespace {

int most_rows(const std::vector<Part>& parts) {
  int rows = kMostPassedRows;
  for (const Part& part : parts) rows += part.first->tracking.rows;
  return rows;
}

}  // namespace

Rehearsal::Copy::Copy(Kinematics& robot, const Part& part)
    : original(*part.first), quantity(make_quantity(robot, part.second.section("quantity"))),
      reference(quantity->space), tracking(robot.size, original.tracking.rows),
      least(original.limits ? quantity->bounded_rows : 0), most(least.size()) {
  quantity->start();
  quantity->evaluate(false);
}

// What is not met now cannot be asked of a way, but it is to get no worse.
void Rehearsal::Copy::follow_original() {
  quantity->take_over(*original.quantity);
  if (original.target) {
    const bool met = norm(original.tracking.value.data(), tracking.rows) < kArrived;
    reference.position =
        met ? original.target->reference.position : original.quantity->motion.value;
  }
  for (int i = 0; i < int(least.size()); ++i) {
    const Bounded& rows = *original.limits->bounded;
    const int row = original.limits->first_row + i;
    least[i] = std::min(rows.least[row], rows.value[row]);
    most[i] = rows.idle(row) ? rows.most[row] : std::max(rows.most[row], rows.value[row]);
  }
}

Rehearsal::Rehearsal(const Kinematics& robot, const Fields& program, const std::vector<Part>& parts,
                     Postures& postures)
    : real_(robot), robot_(program.section("robot"), robot.bodies), postures_(postures),
      correction_(postures, most_rows(parts)), at_rest_(robot.size) {
  copies_.reserve(parts.size());
  for (const Part& part : parts) copies_.emplace_back(robot_, part);
}

std::vector<int> Rehearsal::joints_that_move(const Task& task) {
  Copy& copy = copies_[task.index];
  Vector q(robot_.size), effect(robot_.size);
  postures_.own.clear();
  for (int j = 0; j < robot_.size; ++j) postures_.own.push_back(j);
  for (int posture = 0; posture < kSurveyedPostures; ++posture) {
    postures_.scatter(q);
    robot_.update(q.data(), at_rest_.data());
    copy.quantity->evaluate(false);
    copy.reference.position = copy.quantity->motion.value;
    copy.quantity->track(copy.reference, copy.tracking);
    for (int i = 0; i < copy.tracking.rows; ++i)
      for (int j = 0; j < robot_.size; ++j) effect[j] += std::abs(copy.tracking.row(i)[j]);
  }
  std::vector<int> found;
  for (int j = 0; j < robot_.size; ++j)
    if (effect[j] > kNoEffect) found.push_back(j);
  return found;
}

void Rehearsal::begin(const Task& seeker, int count) {
  seeker_ = seeker.index, count_ = count;
  *robot_.reported = *real_.reported;
  for (Reported& joint : *robot_.reported) joint.velocity = {};
  for (int index = 0; index < count; ++index) copies_[index].follow_original();
  copies_[seeker_].reference.position = seeker.target->reference.position;
}

double Rehearsal::miss(const Vector& q, bool with_target) {
  const auto tracks = [&](int index) {
    return copies_[index].tracking.rows > 0 && (with_target || index != seeker_);
  };
  robot_.update(q.data(), at_rest_.data());
  correction_.clear();
  for (int index = 0; index < count_; ++index) {
    if (!tracks(index)) continue;
    Copy& copy = copies_[index];
    copy.quantity->evaluate(false);
    copy.quantity->track(copy.reference, copy.tracking);
    for (int i = 0; i < copy.tracking.rows; ++i)
      correction_.add(copy.tracking.row(i), copy.tracking.value[i]);
  }
  if (correction_.miss() > kNearMiss) return correction_.miss();
  int room = kMostPassedRows;
  for (int index = 0; index < count_; ++index) {
    Copy& copy = copies_[index];
    if (copy.least.empty()) continue;
    if (!tracks(index)) copy.quantity->evaluate(false);
    add_passed_limits(copy, room);
  }
  return correction_.miss();
}

void Rehearsal::add_passed_limits(Copy& copy, int& room) {
  const Motion& rows = copy.quantity->bound();
  for (int i = 0; i < int(copy.least.size()) && room > 0; ++i) {
    const double value = rows.value[i];
    if (std::isinf(value) || (copy.least[i] <= value && value <= copy.most[i])) continue;
    correction_.add(rows.row(i), (value < copy.least[i] ? copy.least[i] : copy.most[i]) - value);
    --room;
  }
}

}  // namespace esns::detour
