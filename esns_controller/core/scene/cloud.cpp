#include "cloud.hpp"

#include <unordered_map>

namespace esns::scene {
namespace {

constexpr int kSide = 4, kCells = kCellsABlock;
constexpr int kFurthest = 1 << 20;  // blocks from the origin: 21 bits an axis
constexpr int kNumbersABlock = 5;   // a double holds only half of the cells' bits
constexpr double kHalfOfTheBits = 4294967296.0;

// The blocks of one region differ only in the last six bits.
std::uint64_t key_of(const std::array<int, 3>& place) {
  std::uint64_t region = 0, within = 0;
  for (const int along : place) {
    const auto counted = std::uint64_t(std::int64_t{along} + kFurthest);
    region = region << 19U | counted / kSide, within = within * kSide + counted % kSide;
  }
  return region * kCells + within;
}

bool in_order(const Occupied& a, const Occupied& b) { return key_of(a.place) < key_of(b.place); }

Vec3 least_of(const Vec3& a, const Vec3& b) {
  return {std::min(a.x, b.x), std::min(a.y, b.y), std::min(a.z, b.z)};
}
Vec3 most_of(const Vec3& a, const Vec3& b) { return least_of(a * -1, b * -1) * -1; }

bool counts(const Vec3& point, const Sieve& sieve) {
  bool in_range = false;
  for (const Envelope& body : sieve.robot) {
    const double squares = body.squares(point);
    if (squares <= square(body.radius + sieve.padding)) return false;
    in_range = in_range || squares <= square(body.radius + sieve.range);
  }
  return in_range && std::none_of(sieve.others.begin(), sieve.others.end(), [&](const auto& shape) {
           return shape.within(point, sieve.padding);
         });
}

std::vector<Occupied> read_blocks(const Fields& fields) {
  const Vector numbers = fields.numbers("blocks", kAnySize, {-kFurthest, kHalfOfTheBits - 1});
  if (numbers.size() % kNumbersABlock != 0 || numbers.size() / kNumbersABlock > kMostBlocks)
    fields.refuse("blocks", "are not whole, or too many");
  std::vector<Occupied> found;
  for (std::size_t at = 0; at < numbers.size(); at += kNumbersABlock) {
    const double* own = &numbers[at];
    if (std::max({own[0], own[1], own[2]}) >= kFurthest || std::min(own[3], own[4]) < 0)
      fields.refuse("blocks", "has a number out of range");
    const std::uint64_t cells = std::uint64_t(own[3]) << 32U | std::uint64_t(own[4]);
    if (cells != 0) found.push_back({{int(own[0]), int(own[1]), int(own[2])}, cells});
  }
  std::sort(found.begin(), found.end(), in_order);
  const auto same = [](const Occupied& a, const Occupied& b) { return a.place == b.place; };
  if (std::adjacent_find(found.begin(), found.end(), same) != found.end())
    fields.refuse("blocks", "has one twice");
  return found;
}

}  // namespace

std::vector<Occupied> sift(const float* points, std::size_t count, const Sieve& sieve,
                           bool& valid) {
  const Vec3 ones{1, 1, 1}, edge = ones * ((kFurthest - 1.0) * kSide * sieve.resolution);
  Vec3 least = edge, most = edge * -1;
  for (const Envelope& body : sieve.robot) {
    const Vec3 reach = ones * (body.extent() + sieve.range);
    least = least_of(least, body.pose.origin - reach),
    most = most_of(most, body.pose.origin + reach);
  }
  least = most_of(least, edge * -1), most = least_of(most, edge);
  std::vector<Occupied> found;
  std::unordered_map<std::uint64_t, std::size_t> places;
  const double density = 1 / sieve.resolution;
  valid = false;
  for (const float* at = points; at != points + 3 * count && found.size() <= kMostBlocks; at += 3) {
    const Vec3 seen{at[0], at[1], at[2]}, point = sieve.sensor.from_own(seen);
    if (const double squares = seen.dot(seen); !(squares > 0 && squares < kInfinity)) continue;
    valid = true;
    if (!(least.x < point.x && point.x < most.x && least.y < point.y && point.y < most.y &&
          least.z < point.z && point.z < most.z))
      continue;
    Occupied own{};
    unsigned axis = 0, bit = 0;
    for (const double along : {point.x, point.y, point.z}) {
      const auto cell = unsigned(along * density + kFurthest * kSide);
      own.place[axis++] = int(cell / kSide) - kFurthest, bit = bit * kSide + cell % kSide;
    }
    own.cells = std::uint64_t{1} << bit;
    const auto known = places.find(key_of(own.place));
    // Most points fall into a cell that is already taken, and need no test against the robot.
    if (known != places.end() && (found[known->second].cells & own.cells) != 0) continue;
    if (!counts(point, sieve)) continue;
    if (known != places.end())
      found[known->second].cells |= own.cells;
    else
      places.emplace(key_of(own.place), found.size()), found.push_back(own);
  }
  return found;
}

Vector Cloud::numbers() const {
  Vector all;
  for (const auto& [place, bits] : occupied_)
    all.insert(all.end(), {double(place[0]), double(place[1]), double(place[2]),
                           double(bits >> 32U), double(std::uint32_t(bits))});
  return all;
}

SharedCloud Cloud::read(const Fields& fields) {
  return std::make_shared<Cloud>(read_blocks(fields), fields.number("resolution", {1e-3, 1}),
                                 fields.number("padding", kNotNegative));
}

Cloud::Cloud(std::vector<Occupied> occupied, double resolution, double padding)
    : resolution(resolution), padding(padding), ball(std::sqrt(3.0) / 2 * resolution),
      occupied_(std::move(occupied)) {
  std::sort(occupied_.begin(), occupied_.end(), in_order);
  for (const auto& [place, bits] : occupied_) {
    const int first = cells();
    const Vec3 corner = Vec3{double(place[0]), double(place[1]), double(place[2])} * kSide;
    for (unsigned bit = 0; bit < kCells; ++bit) {
      const unsigned i = bit / kSide / kSide, j = bit / kSide % kSide, k = bit % kSide;
      if ((bits >> bit & 1U) == 0) continue;
      const Vec3 centre = (corner + Vec3{i + 0.5, j + 0.5, k + 0.5}) * resolution;
      x.push_back(centre.x), y.push_back(centre.y), z.push_back(centre.z);
    }
    blocks.push_back(enclosing(first, cells(), key_of(place)));
  }
  for (int first = 0, end = 0; first < int(blocks.size()); first = end) {
    const std::uint64_t key = blocks[first].key / kCells;
    while (end < int(blocks.size()) && blocks[end].key / kCells == key) ++end;
    Group& region = regions.emplace_back(enclosing(blocks[first].first, blocks[end - 1].end, key));
    region.first = first, region.end = end;
  }
}

Cloud::Group Cloud::enclosing(int first, int end, std::uint64_t key) const {
  Vec3 least = cell(first), most = least;
  for (int index = first; index < end; ++index)
    least = least_of(least, cell(index)), most = most_of(most, cell(index));
  return {(least + most) * 0.5, (most - least).length() / 2, first, end, key};
}

bool Cloud::has(std::uint64_t block, const Vec3& centre) const {
  const auto found = std::partition_point(blocks.begin(), blocks.end(),
                                          [&](const Group& own) { return own.key < block; });
  if (found == blocks.end() || found->key != block) return false;
  for (int index = found->first; index < found->end; ++index)
    if ((cell(index) - centre).length() < resolution / 2) return true;
  return false;
}

}  // namespace esns::scene
