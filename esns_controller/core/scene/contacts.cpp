#include "contacts.hpp"

namespace esns::scene {
namespace {

constexpr double kCrowded = 0.05;  // s that the least urgent row has left; 3 mm at rest
constexpr double kWidening = 1.1, kShortestLook = 0.2;  // a factor a cycle, and s

bool same_pair(const Contact& a, const Contact& b) {
  return a.first == b.first && a.second == b.second && a.block == b.block;
}

}  // namespace

Contacts::Contacts(int count, double clearance)
    : rows(count), clearance_(clearance), offered_(count), table_(std::size_t{4} * count),
      kept_(count) {
  chosen_.reserve(count);
}

// If the rows ran out in the last cycle, most pairs beyond them need no second look in this one.
void Contacts::begin() {
  chosen_.clear();
  latest_ = std::clamp(kWidening * latest_, kShortestLook, kLookAhead);
}

// Pairs at the limit come first, however fast others close from afar.
void Contacts::offer(const Contact& contact, double closing) {
  if (!wants(contact.distance, closing)) return;
  double time = (contact.distance - clearance_) / counted(closing);
  if (std::isnan(time)) time = -kInfinity;  // so that it is seen, and stops the robot
  if (chosen_.size() == rows.size()) {
    std::pop_heap(chosen_.begin(), chosen_.end());
    chosen_.back().time = time, offered_[chosen_.back().index] = contact;
    std::push_heap(chosen_.begin(), chosen_.end());
  } else {
    offered_[chosen_.size()] = contact;
    chosen_.push_back({time, int(chosen_.size())});
    if (chosen_.size() < rows.size()) return;
    std::make_heap(chosen_.begin(), chosen_.end());
  }
  latest_ = chosen_.front().time;
}

// Its place in the table, or the free one that it would take.
int& Contacts::row_of(const Contact& contact) {
  constexpr std::uint64_t kMixer = 0x9E3779B97F4A7C15U;
  const auto pair = std::uint64_t(std::int64_t{contact.first} * 512 + contact.second);
  const std::uint64_t hash = ((contact.block * kMixer >> 20U) + pair) * kMixer >> 32U;
  std::size_t at = hash * table_.size() >> 32U;
  while (table_[at] != Contact::kNone && !same_pair(rows[table_[at]], contact))
    at = at + 1 < table_.size() ? at + 1 : 0;
  return table_[at];
}

void Contacts::assign() {
  crowded = latest_ < kCrowded;
  std::fill(table_.begin(), table_.end(), Contact::kNone);
  std::fill(kept_.begin(), kept_.end(), 0);
  for (int row = 0; row < int(rows.size()); ++row)
    if (rows[row].in_play()) row_of(rows[row]) = row;
  std::size_t newcomers = 0;
  for (std::size_t index = 0; index < chosen_.size(); ++index) {
    const Contact& contact = offered_[index];
    if (const int row = row_of(contact); row != Contact::kNone)
      rows[row] = contact, kept_[row] = 1;
    else
      offered_[newcomers++] = contact;
  }
  for (std::size_t row = 0; row < rows.size(); ++row) {
    if (kept_[row]) continue;
    if (newcomers > 0)
      rows[row] = offered_[--newcomers];
    else
      rows[row].first = Contact::kNone;
  }
}

}  // namespace esns::scene
