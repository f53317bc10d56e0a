#include "search.hpp"

namespace esns::detour {

Search::Search(Postures& postures, Rehearsal& rehearsal, Route& route)
    : postures_(postures), rehearsal_(rehearsal), route_(route), walk_(postures, rehearsal),
      trees_(postures), start_(postures.size), trial_(postures.size) {
  goals_.reserve(kSeedsATurn), way_.reserve(kMostNodes);
}

void Search::begin(const Vector& q, int seed) {
  start_ = q;
  postures_.clamp(start_);
  postures_.seed(seed);
  slices_ = seeds_ = 0;
  plant();
  begin_turn();
}

Search::Result Search::slice() {
  if (++slices_ > kMostSlices + (stage_ == kShortening ? kMostSlicesToShorten : 0)) return kGivenUp;
  if (stage_ == kDescending)
    descend();
  else if (stage_ == kGoingStraight)
    go_straight();
  else if (stage_ == kShortening)
    shorten();
  else
    grow();
  return stage_ == kDone ? kFound : kGoingOn;
}

void Search::plant() {
  trees_.clear();
  trees_.add(start_, Trees::kStart, Trees::kNone);
}

void Search::begin_turn() {
  if (trees_.room() < 2 * kSeedsATurn) plant();
  goals_.clear();
  begin_descent();
}

// ---- Postures that meet the target ----

void Search::begin_descent() {
  trial_ = start_;
  postures_.scatter(trial_, std::min(double(seeds_) / kNearSeeds, 1.0));
  stage_ = kDescending, least_miss_ = kInfinity, idle_steps_ = 0;
}

void Search::descend() {
  const double miss = rehearsal_.miss(trial_, true);
  if (miss < kDescentShare * least_miss_) least_miss_ = miss, idle_steps_ = 0;
  if (miss < kExact)
    keep_goal();
  else if (++idle_steps_ <= kMostIdleSteps)
    return rehearsal_.correct(trial_, kLongestCorrection);
  if (++seeds_ % kSeedsATurn != 0) return begin_descent();
  const auto time = [&](int node) {
    return postures_.travel_time(start_.data(), trees_.posture(node));
  };
  std::sort(goals_.begin(), goals_.end(), [&](int a, int b) { return time(a) > time(b); });
  if (goals_.size() > kStraightTries) goals_.erase(goals_.begin(), goals_.end() - kStraightTries);
  begin_straight_way();
}

void Search::keep_goal() {
  const int known = trees_.nearest(trial_.data(), Trees::kGoal);
  if (known == Trees::kNone ||
      postures_.distance(trees_.posture(known), trial_.data()) > kSamePosture)
    goals_.push_back(trees_.add(trial_, Trees::kGoal, Trees::kNone));
}

// ---- The straight way to them ----

void Search::begin_straight_way() {
  if (goals_.empty()) {
    turn_ends_ = slices_ + kGrowingSlices;
    return begin_branch();
  }
  stage_ = kGoingStraight;
  walk_.begin(start_.data(), trees_.posture(goals_.back()));
}

void Search::go_straight() {
  const Walk::Result result = walk_.advance();
  if (result == Walk::kThere) {
    route_.clear(), route_.add(start_.data()), route_.add(trees_.posture(goals_.back()));
    stage_ = kDone;
  } else if (result == Walk::kHeldUp) {
    goals_.pop_back();
    begin_straight_way();
  }
}

// ---- The trees ----

void Search::begin_branch() {
  const int goal = trees_.nearest(start_.data(), Trees::kGoal);
  if (goal == Trees::kNone || slices_ >= turn_ends_) return begin_turn();
  const auto either = [&] { return postures_.random() < 0.5; };
  // A base may have far to go, so the aims lie around both ends.
  std::copy_n(either() ? start_.data() : trees_.posture(goal), trial_.size(), trial_.data());
  postures_.scatter(trial_);
  begin_growing(kBranching, either() ? Trees::kStart : Trees::kGoal, trial_.data());
}

void Search::begin_growing(Stage stage, Trees::Side side, const double* aim) {
  stage_ = stage, tip_ = trees_.nearest(aim, side);
  walk_.begin(trees_.posture(tip_), aim);
}

void Search::grow() {
  if (trees_.room() == 0) return begin_turn();
  const Walk::Result result = walk_.advance();
  if (result == Walk::kCorrecting) return;
  const Trees::Side side = trees_.side(tip_);
  const bool at_node = walk_.steps % kStepsANode == 0;
  if (result == Walk::kThere || (result == Walk::kStepped ? at_node : !at_node))
    tip_ = trees_.add(walk_.at, side, tip_);
  if (result == Walk::kStepped && (stage_ == kConnecting || walk_.steps < kStepsABranch)) return;
  if (stage_ == kBranching && walk_.steps > 0) {
    meeting_ = tip_;
    begin_growing(kConnecting, side == Trees::kStart ? Trees::kGoal : Trees::kStart,
                  trees_.posture(meeting_));
  } else if (stage_ == kConnecting && result == Walk::kThere) {
    side == Trees::kStart ? begin_shortening(tip_, meeting_) : begin_shortening(meeting_, tip_);
  } else {
    begin_branch();
  }
}

// ---- A way through them ----

void Search::begin_shortening(int from_start, int from_goal) {
  way_.clear();
  for (int node = from_start; node != Trees::kNone; node = trees_.parent(node))
    way_.push_back(node);
  std::reverse(way_.begin(), way_.end());
  for (int node = from_goal; node != Trees::kNone; node = trees_.parent(node)) way_.push_back(node);
  route_.clear(), route_.add(start_.data());
  stage_ = kShortening, trial_ = start_, from_ = 0, to_ = int(way_.size()) - 1;
  walk_.begin(trial_.data(), trees_.posture(way_[to_]));
}

// From each via it heads for the end and, failing that, for a node half as far.
void Search::shorten() {
  const Walk::Result result = walk_.advance();
  if (result == Walk::kCorrecting || result == Walk::kStepped) return;
  const int last = int(way_.size()) - 1;
  if (result == Walk::kHeldUp && to_ > from_ + 1) {
    to_ = (from_ + to_) / 2;
  } else if (result == Walk::kHeldUp || !route_.add(trees_.posture(way_[to_]))) {
    plant();  // or else the trees would offer the same way again
    return begin_turn();
  } else if (to_ == last) {
    stage_ = kDone;
  } else {
    trial_ = walk_.at, from_ = std::exchange(to_, last);
  }
  walk_.begin(trial_.data(), trees_.posture(way_[to_]));
}

}  // namespace esns::detour
