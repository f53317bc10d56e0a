#include "program.hpp"

#include <nlohmann/json.hpp>

#define ESNS_QUOTED(text) #text
#define ESNS_TEXT(macro) ESNS_QUOTED(macro)

namespace esns {
namespace {

using Json = nlohmann::json;
// A number of two characters takes 16 bytes once it is parsed, and an empty section about 100.
constexpr std::size_t kMostBytes = std::size_t{128} << 20;
constexpr std::ptrdiff_t kMostValues = 1 << 23, kMostSections = 1 << 20;
constexpr double kUnitTolerance = 1e-6;

bool read_number(const Json& value, Range range, double& number) {
  if (value.is_null()) {
    number = std::numeric_limits<double>::quiet_NaN();
    return range.may_be_nan;
  }
  if (value.is_number()) {
    number = value.get<double>();
  } else if (value.is_string() && (value == "inf" || value == "-inf")) {
    number = value == "inf" ? kInfinity : -kInfinity;
  } else {
    return false;
  }
  return range.least <= number && number <= range.most;
}

bool is_unit(const Vec3& vector) { return std::abs(vector.length() - 1) < kUnitTolerance; }

}  // namespace

struct Fields::Node {
  static const Json& of(const Fields& fields) {
    return *static_cast<const Json*>(fields.value_.get());
  }
  static const Json& at(const Fields& fields, const char* key) {
    if (!fields.has(key)) fields.refuse(key, "is missing");
    return *of(fields).find(key);
  }
  static const Json& array(const Fields& fields, const char* key, int least, int most) {
    const Json& value = at(fields, key);
    if (!value.is_array() || value.size() < std::size_t(least) || value.size() > std::size_t(most))
      fields.refuse(key, "is no list of " + std::to_string(least) + " to " + std::to_string(most));
    return value;
  }
  static Fields child(const Fields& parent, const char* key, const Json& value) {
    if (!value.is_object()) parent.refuse(key, "is no section");
    return {{parent.value_, &value}, parent.path_ + key + "."};
  }
};

const char* version() { return ESNS_TEXT(ESNS_VERSION); }

Fields Fields::parse(std::string_view text) {
  const auto count = [&](char mark) { return std::count(text.begin(), text.end(), mark); };
  if (text.size() > kMostBytes) throw ProgramError("the program is larger than 128 MiB");
  if (count(',') > kMostValues || count('[') + count('{') > kMostSections)
    throw ProgramError("the program has too many values or sections");
  const auto root = std::make_shared<Json>(Json::parse(text.begin(), text.end(), nullptr, false));
  if (!root->is_object()) throw ProgramError("the program is truncated, or is no JSON object");
  Fields fields(root, "");
  if (fields.text("version") != version())
    fields.refuse("version", std::string("is not this core's, ") + version() + ". Install again");
  return fields;
}

void Fields::refuse(const char* key, const std::string& problem) const {
  throw ProgramError("the program's " + path_ + key + " " + problem);
}

bool Fields::has(const char* key) const {
  const auto found = Node::of(*this).find(key);
  return found != Node::of(*this).end() && !found->is_null();
}

Fields Fields::section(const char* key) const {
  return Node::child(*this, key, Node::at(*this, key));
}

std::vector<Fields> Fields::list(const char* key, int least, int most) const {
  std::vector<Fields> items;
  for (const Json& item : Node::array(*this, key, least, most))
    items.push_back(Node::child(*this, key, item));
  return items;
}

bool Fields::flag(const char* key) const {
  const Json& value = Node::at(*this, key);
  if (!value.is_boolean()) refuse(key, "is neither true nor false");
  return value.get<bool>();
}

std::string Fields::text(const char* key) const {
  const Json& value = Node::at(*this, key);
  if (!value.is_string()) refuse(key, "is no text");
  return value.get<std::string>();
}

double Fields::number(const char* key, Range range) const {
  double number = 0;
  if (!read_number(Node::at(*this, key), range, number)) refuse(key, "is out of range");
  return number;
}

int Fields::integer(const char* key, int least, int most) const {
  const double value = number(key, {double(least), double(most)});
  if (value != std::floor(value)) refuse(key, "is no whole number");
  return int(value);
}

Vector Fields::numbers(const char* key, int size, Range range) const {
  const bool any_size = size == kAnySize;
  Vector values;
  for (const Json& item : Node::array(*this, key, any_size ? 0 : size, any_size ? 1 << 24 : size))
    if (!read_number(item, range, values.emplace_back())) refuse(key, "has a number out of range");
  return values;
}

std::vector<int> Fields::indices(const char* key, int count, int least_size, int most_size) const {
  std::vector<int> values;
  for (const Json& item : Node::array(*this, key, least_size, most_size)) {
    double value = 0;
    if (!read_number(item, {0, count - 1.0}, value) || value != std::floor(value))
      refuse(key, "has an index out of range");
    values.push_back(int(value));
  }
  return values;
}

Vec3 Fields::point(const char* key) const { return Vec3::at(numbers(key, 3).data()); }

Vec3 Fields::direction(const char* key) const {
  const Vec3 vector = point(key);
  if (!is_unit(vector)) refuse(key, "is no unit vector");
  return vector;
}

Placement Fields::placement(const char* key) const {
  const Vector values = numbers(key, 12);
  const Placement placement = Placement::at(values.data(), &values[9]);
  const Vec3 z = placement.x.cross(placement.y);
  if (!is_unit(placement.x) || !is_unit(placement.y) || !is_unit(z) ||
      (z - placement.z).length() > kUnitTolerance)
    refuse(key, "holds no rotation");
  return placement;
}

}  // namespace esns
