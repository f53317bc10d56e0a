// Which pairs of a scene get its rows.
#include "scene.hpp"

namespace esns::scene {
namespace {

// s. A cloud that was taken this soon after an object was attached may still have been sifted
// without it, as a node beside the loop learns of that late.
constexpr double kSiftingLag = 0.25;
// m. A body that has been kept at the limit does not hold the object.
constexpr double kAtTheLimit = 1e-3;

}  // namespace

void Scene::note_touching() {
  for (std::size_t index = 0; index < shapes.all.size(); ++index) {
    Shape& shape = shapes.all[index];
    const int thing = things_.fixed + int(index);
    const bool taken = std::exchange(shape.just_taken, false);
    if (!taken && (shape.held() || shape.touching.none())) continue;
    for (int body = 0; body < things_.bodies; ++body) {
      if (!taken && !shape.touching[body]) continue;
      const double near = taken ? clearance_ - kAtTheLimit : clearance_;
      shape.touching[body] = things_.bound(body, thing).distance < near &&
                             things_.measure(body, thing).distance < near;
    }
  }
}

void Scene::choose_shapes() {
  const std::vector<Thing>& things = things_.all;
  for (int second = things_.bodies; second < int(things.size()); ++second) {
    const Shape* shape = second < things_.fixed ? nullptr : &shapes.all[second - things_.fixed];
    const int joint = things[second].mount.joint;
    const auto moves = [&](int first) {
      return things_.can_part(things[first].mount.joint, joint);
    };
    for (const int body : kept_)
      if (!(shape && shape->touching[body]) && moves(body)) consider(body, second);
    // Held shapes, each pair of them once.
    for (int first = things_.fixed; first < (joint > 0 ? second : int(things.size())); ++first)
      if (things[first].mount.joint > 0 && moves(first)) consider(first, second);
  }
}

void Scene::consider(int first, int second) {
  const auto contact = [&](const Separation& own) {
    return Contact{first, second, own.distance, Push::of(own)};
  };
  const Contact bound = contact(things_.bound(first, second));
  if (!contacts.wants(bound.distance, things_.closing(bound))) return;
  const Contact found = contact(things_.measure(first, second));
  contacts.offer(found, things_.closing(found));
}

// A cloud, as one thing sees it.
struct Scene::View {
  // Sets `squares` for the cells of a block, and returns their number.
  int measure(const Cloud::Group& block) {
    const int first = block.first, count = block.end - first;
    own.envelope.squares(&cloud.x[first], &cloud.y[first], &cloud.z[first], count, squares.data());
    for (int k = 0; ghost && k < count; ++k)
      if (ghost->within(cloud.cell(first + k), cloud.padding + cloud.ball)) squares[k] = kInfinity;
    return count;
  }

  const Cloud& cloud;
  const Thing& own;
  const Envelope* ghost;  // where the cloud still shows the thing itself, or null
  Contact surface;
  std::array<double, kCellsABlock> squares{};
};

ESNS_VECTORISED void Scene::choose_cells(int thing, const Cloud& cloud, double age) {
  const Thing& own = things_.all[thing];
  if (!things_.can_part(0, own.mount.joint)) return;
  // A cloud from before an object was taken still shows that object, where it then was.
  const Shape* held = thing < things_.fixed ? nullptr : &shapes.all[thing - things_.fixed];
  const bool shows_it = held && held->held_for < age + kSiftingLag;
  const Envelope ghost = shows_it ? own.own.carried_by(held->taken_at) : Envelope{};
  View view{cloud, own, shows_it ? &ghost : nullptr, {thing, Contact::kSurface, kInfinity}};
  // What shapes the surface at the limit counts even if no row is left for it.
  const auto counts = [&](double distance, double closing) {
    return distance < clearance_ + surfaces_.depth() || contacts.wants(distance, closing);
  };
  near_blocks_.clear();
  for (const Cloud::Group& region : cloud.regions) {
    const double least = own.envelope.to(region.centre, region.radius + cloud.ball).distance;
    if (!counts(least, own.top_speed)) continue;
    for (int index = region.first; index < region.end; ++index) {
      const Cloud::Group& block = cloud.blocks[index];
      const Separation bound = own.envelope.to(block.centre, block.radius + cloud.ball);
      if (counts(bound.distance, own.closing(Push::of(bound)))) offer_cell(view, block);
    }
  }
  offer_surface(view);
}

void Scene::offer_cell(View& view, const Cloud::Group& block) {
  const double* squares = view.squares.data();
  const double* nearest = std::min_element(squares, squares + view.measure(block));
  if (*nearest == kInfinity) return;
  Contact& surface = view.surface;
  const Vec3 cell = view.cloud.cell(block.first + int(nearest - squares));
  const Separation found = view.own.envelope.to(cell, view.cloud.ball);
  const Push push = Push::of(found);
  if (const double closing = view.own.closing(push); contacts.wants(found.distance, closing))
    contacts.offer({surface.first, Contact::kCell, found.distance, push, block.key, cell}, closing);
  if (found.distance < surface.distance) surface.distance = found.distance, surface.cell = cell;
  if (found.distance < surface.distance + surfaces_.depth())
    near_blocks_.emplace_back(&block, found.distance);
}

void Scene::offer_surface(View& view) {
  Contact& surface = view.surface;
  if (!(surface.distance > 0)) return;  // a body that is inside the cloud only has to get out
  const double furthest = surface.distance + surfaces_.depth();
  const double deepest = square(furthest + view.cloud.ball + view.own.envelope.radius);
  surface.first_cell = surfaces_.size();
  for (const auto& [block, distance] : near_blocks_) {
    const int count = distance < furthest ? view.measure(*block) : 0;
    for (int k = 0; k < count; ++k)
      if (view.squares[k] < deepest) surfaces_.add(view.cloud.cell(block->first + k));
  }
  surface.end_cell = surfaces_.size();
  if (surface.end_cell < surface.first_cell + 2) return;
  surfaces_.measure(view.own.envelope, view.cloud.ball, surface);
  contacts.offer(surface, view.own.closing(surface.push));
}

void Scene::choose() {
  note_touching();
  contacts.begin();
  choose_shapes();
  if (sight && sight->cloud()) {
    const Cloud& cloud = *sight->cloud();
    const double age = sight->age;
    surfaces_.begin(cloud.resolution);
    // From the hand inwards: its rows are the likeliest, and then spare the search for others.
    for (int thing = things_.fixed; thing < int(things_.all.size()); ++thing)
      choose_cells(thing, cloud, age);
    for (auto body = kept_.rbegin(); body != kept_.rend(); ++body) choose_cells(*body, cloud, age);
  }
  contacts.assign();
}

}  // namespace esns::scene
