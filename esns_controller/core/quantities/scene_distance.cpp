// The rows of a scene. core/scene/ has its parts.
#include "core/scene/scene.hpp"

namespace esns::scene {
namespace {

constexpr double kDriftStep = 1e-4;  // s; long enough to rise above the noise of Coal's distances

const bool registered = register_quantity<Scene>("scene_distance");

}  // namespace

Scene::Scene(Kinematics& robot, const Fields& fields)
    : Quantity(robot, 1),
      contacts(fields.integer("rows", 1, kMostRows), fields.number("clearance")),
      things_(robot, fields),
      all_(robot.size, int(contacts.rows.size()), int(contacts.rows.size())),
      probe_(robot.bodies->mechanics()),
      kept_(fields.indices("kept", things_.bodies, 0, things_.bodies)),
      clearance_(fields.number("clearance")), bodies_id_(fields.number("bodies_id")),
      posture_(robot.column_count()) {
  bounded_rows = all_.rows;
  std::sort(kept_.begin(), kept_.end());
  if (std::adjacent_find(kept_.begin(), kept_.end()) != kept_.end())
    fields.refuse("kept", "has a body twice");
  if (fields.has("cloud"))
    sight.emplace(fields.section("cloud")), near_blocks_.reserve(kMostBlocks);
}

void Scene::edit(const std::vector<Edit>& edits) {
  for (const Edit& each : edits) shapes.apply(each, robot);
}

// Noise makes every cloud another one. Only a cell that was in the way lets a blocked robot go on.
void Scene::see(SharedCloud& cloud, double age) {
  for (const Contact& contact : contacts.rows)
    if (contact.in_play() && contact.second == Contact::kCell && !opened_)
      opened_ = contact.distance < clearance_ + cloud->resolution / 2 &&
                !cloud->has(contact.block, contact.cell);
  if (sight) sight->swap(cloud, age);
}

void Scene::add_to(Sieve& sieve, const Mount& sensor, const double* posture) {
  probe_->place(posture);
  things_.take(shapes.all);
  things_.place(*probe_, 0);
  const bool first = sieve.robot.empty();
  if (first) sieve.sensor = probe_->joint(sensor.joint).then(sensor.on_joint);
  for (int index = 0; index < int(things_.all.size()); ++index) {
    const Thing& thing = things_.all[index];
    const bool carried = thing.mount.joint > 0;
    if (first && (carried || index < things_.bodies))
      sieve.robot.push_back(thing.envelope);
    else if (first || carried)
      sieve.others.push_back(thing.envelope);
  }
}

void Scene::start() {
  shapes.restart();
  if (sight) sight->restart();
}

bool Scene::advance(double dt) {
  const bool moved = shapes.advance(dt);
  return std::exchange(opened_, false) || moved;
}

void Scene::take_over(const Quantity& old) {
  const auto* other = dynamic_cast<const Scene*>(&old);
  if (!other) return;
  shapes.all = other->shapes.all, shapes.dropped = other->shapes.dropped;
  if (sight && other->sight) sight->take_over(*other->sight);
  if (bodies_id_ != other->bodies_id_)
    for (Shape& shape : shapes.all) shape.just_taken = shape.held() || shape.touching.any();
  else if (contacts.rows.size() == other->contacts.rows.size())
    contacts.rows = other->contacts.rows;
}

// A mirror has no cloud, and is told what its rows are.
void Scene::exchange(Archive& archive) {
  mirrored_ = mirrored_ || archive.loading;
  shapes.exchange(archive, robot.column_count());
  if (sight) sight->exchange(archive);
  archive(contacts.crowded);
  const int count = things_.fixed + int(shapes.all.size());
  Contact idle;
  for (Contact& row : contacts.rows) {
    Contact& contact = row.in_play() || archive.loading ? row : idle;
    archive(contact.first, contact.second, contact.distance, contact.cell);
    archive(contact.push.force, contact.push.moment);
    const bool known = contact.second >= Contact::kSurface && contact.second < count;
    if (archive.loading && !(known && contact.first >= 0 && contact.first < count))
      contact.first = Contact::kNone;
  }
}

void Scene::evaluate(bool with_drift) {
  things_.take(shapes.all);
  things_.place(*robot.mechanics, 0);
  if (!mirrored_) choose();
  int nearest = 0;
  for (int i = 0; i < all_.rows; ++i) {
    const Contact& contact = contacts.rows[i];
    if (!contact.in_play() && all_.value[i] == kInfinity) continue;
    std::fill_n(all_.row(i), robot.size, 0.0);
    all_.value[i] = kInfinity, all_.drift[i] = all_.rate[i] = 0;
    if (!contact.in_play()) continue;
    all_.value[i] = contact.distance;
    things_.differentiate(contact, all_.row(i), all_.rate[i]);
    if (all_.value[i] < all_.value[nearest]) nearest = i;
  }
  if (with_drift && !mirrored_ && all_.value[nearest] < kInfinity) measure_drift();
  motion.value[0] = std::min(all_.value[nearest], clearance_ + Contacts::kMargin);
  motion.copy_row(0, all_, nearest);
}

// The nearest points slide over the shapes, so the change of rate is measured.
void Scene::measure_drift() {
  robot.look_ahead(kDriftStep, posture_.data());
  probe_->place(posture_.data());
  things_.place(*probe_, kDriftStep);
  for (int i = 0; i < all_.rows; ++i) {
    if (!contacts.rows[i].in_play()) continue;
    Contact ahead = contacts.rows[i];
    const Envelope& envelope = things_.all[ahead.first].envelope;
    if (ahead.second == Contact::kSurface)
      surfaces_.measure(envelope, 0, ahead);
    else if (ahead.second == Contact::kCell)
      ahead.push = Push::of(envelope.to(ahead.cell, 0));
    else
      ahead.push = Push::of(things_.measure(ahead.first, ahead.second));
    all_.drift[i] = (-things_.closing(ahead) - all_.velocity(i, robot.v)) / kDriftStep;
  }
}

}  // namespace esns::scene
