#include "shapes.hpp"

namespace esns::scene {
namespace {

constexpr int kMostEdits = 4 * kMostShapes;
constexpr int kLettersANumber = 6;  // a double holds 48 bits exactly
constexpr Range kSizes{0, 1e9};

void exchange_name(Archive& archive, Name& name) {
  for (int first = 0; first < kLongestName; first += kLettersANumber) {
    std::uint64_t bits = 0;
    for (int k = kLettersANumber; k-- > 0;) bits = bits << 8U | std::uint8_t(name[first + k]);
    auto number = double(bits);
    archive(number);
    bits = number > 0 && number < kHuge ? std::uint64_t(number) : 0;
    for (int k = 0; k < kLettersANumber; ++k, bits >>= 8U) name[first + k] = char(bits & 255U);
  }
}

}  // namespace

Form Form::read(const Fields& fields) {
  return {Solid::Kind(fields.integer("kind", Solid::kSphere, Solid::kBox)),
          Vec3::at(fields.numbers("size", 3, kSizes).data())};
}

Edit::Edit(const Kinematics& robot, const Fields& fields)
    : action(Action(fields.integer("action", kSet, kRemove))) {
  const std::string text = fields.text("name");
  if (text.empty() || text.size() > name.size()) fields.refuse("name", "is empty or too long");
  std::copy(text.begin(), text.end(), name.begin());
  if (fields.has("form")) form = Form::read(fields.section("form"));
  if (fields.has("holder")) holder = fields.integer("holder", 0, robot.column_count());
  if (fields.has("frame")) frame = robot.read_mount(fields.section("frame"));
  if (fields.has("position")) position = fields.point("position");
  if (fields.has("velocity")) velocity = fields.point("velocity");
  if (fields.has("orientation"))
    orientation = Quaternion::at(fields.numbers("orientation", 4).data()).normalised();
  if (fields.has("lifetime")) lifetime = fields.number("lifetime", kPositiveOrUnlimited);
}

std::vector<Edit> read_edits(const Kinematics& robot, const Fields& fields) {
  std::vector<Edit> edits;
  for (const Fields& own : fields.list("edits", 0, kMostEdits)) edits.emplace_back(robot, own);
  return edits;
}

void Shapes::apply(const Edit& edit, const Kinematics& robot) {
  const auto found = std::find_if(all.begin(), all.end(),
                                  [&](const Shape& shape) { return shape.name == edit.name; });
  if (edit.action == Edit::kRemove) {
    if (found != all.end()) all.erase(found), changed_ = true;
  } else if (found != all.end()) {
    const Shape before = *found;
    set(*found, edit, robot, false);
    const Placement &was = before.mount.on_joint, &is = found->mount.on_joint;
    const double change = (found->form.size - before.form.size).length() + (is.x - was.x).length() +
                          (is.y - was.y).length() + (is.origin - was.origin).length();
    // A sender that repeats itself is not to wake a robot that has come to rest.
    changed_ = changed_ || change > 1e-9 || found->form.kind != before.form.kind;
  } else if (edit.form && edit.position && all.size() < kMostShapes) {
    set(all.emplace_back(), edit, robot, true);
    changed_ = true;
  } else {
    ++dropped;
  }
}

void Shapes::set(Shape& shape, const Edit& edit, const Kinematics& robot, bool is_new) {
  const Placement given_in = robot.place(edit.frame);
  Placement pose = is_new ? given_in : robot.place(shape.mount);
  if (edit.orientation)
    pose = Placement::of(pose.origin, given_in.orientation() * *edit.orientation);
  if (edit.position) pose.origin = given_in.from_own(*edit.position);
  const int holder = edit.holder.value_or(shape.mount.joint);
  const bool changes_hands = is_new || holder != shape.mount.joint;
  shape.name = edit.name, shape.form = edit.form.value_or(shape.form);
  shape.time_left = edit.lifetime.value_or(shape.time_left);
  shape.mount = {holder, robot.mechanics->joint(holder).view_of(pose)};
  if (changes_hands) shape.place = Reported(pose.origin, Reported::kObstacle);
  if (changes_hands && shape.held())
    shape.held_for = 0, shape.taken_at = pose, shape.just_taken = true;
  if (shape.held() || !edit.position) return;
  const Vec3 velocity = given_in.from_own_axes(edit.velocity.value_or(Vec3{}));
  shape.place.report(pose.origin, edit.velocity ? &velocity : nullptr);
}

bool Shapes::advance(double dt) {
  for (Shape& shape : all) {
    shape.time_left -= dt, shape.held_for += dt;
    if (shape.held()) continue;
    changed_ |= shape.place.advance(dt);
    shape.mount.on_joint.origin = shape.place.position;
  }
  const auto expired = std::remove_if(all.begin(), all.end(),
                                      [](const Shape& shape) { return shape.time_left < 0; });
  changed_ = changed_ || expired != all.end();
  all.erase(expired, all.end());
  return std::exchange(changed_, false);
}

void Shapes::restart() {
  for (Shape& shape : all) shape.place.restart();
}

// Every place is listed, as a mirror's state has one size.
void Shapes::exchange(Archive& archive, int joints) {
  int count = int(all.size());
  archive(count, dropped);
  all.resize(std::clamp(count, 0, kMostShapes));
  Shape unused;
  for (std::size_t index = 0; index < kMostShapes; ++index) {
    Shape& shape = index < all.size() ? all[index] : unused;
    int kind = shape.form.kind;
    exchange_name(archive, shape.name);
    archive(kind, shape.form.size, shape.mount.joint, shape.mount.on_joint, shape.place.velocity);
    shape.form.kind = Solid::Kind(std::clamp<int>(kind, Solid::kSphere, Solid::kBox));
    shape.mount.joint = std::clamp(shape.mount.joint, 0, joints);
  }
}

}  // namespace esns::scene
