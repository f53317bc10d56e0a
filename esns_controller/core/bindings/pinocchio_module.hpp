// The core's rigid-body interface, filled by Pinocchio's Python module through robot/mechanics.py.
// That hands over calls and live views, so a cycle converts no arrays.
#pragma once

#include "arrays.hpp"
#include "core/robot/mechanics.hpp"

namespace esns::bindings {

// A column-major array of someone else's.
class View {
 public:
  View() = default;
  View(py::object array, int size) : array_(std::move(array)) {
    if (!in_place(array_, py::array::f_style) ||
        py::reinterpret_borrow<py::array>(array_).size() != size)
      throw py::type_error("expected " + std::to_string(size) +
                           " float64 numbers, column by column");
    data = data_of(array_);
  }
  double* data = nullptr;

 private:
  py::object array_;
};

// A pair of a call without arguments and the array that it fills, fetched when it is first needed.
class Routine {
 public:
  Routine(const char* name, int size) : name_(name), size_(size) {}

  const double* operator()(py::handle owner) {
    if (!call_) {
      const py::tuple pair = owner.attr(name_);
      result_ = View(pair[1], size_), call_ = pair[0];
    }
    owned(PyObject_CallNoArgs(call_.ptr()));
    return result_.data;
  }

 private:
  const char* name_;
  int size_;
  py::object call_;
  View result_;
};

// A rotation and an origin for each of a list of Pinocchio's placements.
class PlacementViews {
 public:
  explicit PlacementViews(const py::object& placements) {
    for (const py::handle each : placements)
      views_.emplace_back(View(each.attr("rotation"), 9), View(each.attr("translation"), 3));
  }
  int size() const { return int(views_.size()); }
  Placement get(int i) const { return Placement::at(views_[i].first.data, views_[i].second.data); }
  void set(int i, const Placement& to) { to.write(views_[i].first.data, views_[i].second.data); }

 private:
  std::vector<std::pair<View, View>> views_;
};

class ModuleMechanics : public Mechanics {
 public:
  ModuleMechanics(py::object source, int columns)
      : source(std::move(source)), n_(columns), q_(this->source.attr("q"), n_),
        v_(this->source.attr("v"), n_), poses_(this->source.attr("poses")) {
    if (poses_.size() != n_ + 1)
      throw py::value_error("the model has other joints than the program");
  }

  void place(const double* q) override { twists_ = call(place_, q); }
  Placement joint(int index) const override { return poses_.get(index); }
  const double* twists() const override { return twists_; }
  const double* inertia(const double* q) override { return call(inertia_, q); }
  const double* bias(const double* q, const double* v) override { return call(bias_, q, v); }
  const double* gravity(const double* q) override { return call(gravity_, q); }

  CentreOfMass centre_of_mass(const double* q, const double* v) override {
    CentreOfMass centre{{}, {}, {}, call(centre_jacobian_, q)};
    if (!centre_[0].data) {
      const py::tuple views = source.attr("centre");
      for (int i = 0; i < 2; ++i) centre_[i] = View(views[i], 3);
    }
    centre.position = Vec3::at(centre_[0].data);
    if (v) {
      centre.drift = Vec3::at(call(centre_drift_, q, v));
      centre.velocity = Vec3::at(centre_[1].data);
    }
    return centre;
  }

  const py::object source;

 private:
  const double* call(Routine& routine, const double* q, const double* v = nullptr) {
    std::copy_n(q, n_, q_.data);
    if (v) std::copy_n(v, n_, v_.data);
    return routine(source);
  }

  int n_;
  View q_, v_, centre_[2];
  PlacementViews poses_;
  const double* twists_ = nullptr;
  Routine place_{"place", 6 * n_}, inertia_{"inertia", n_ * n_}, bias_{"bias", n_},
      gravity_{"gravity", n_};
  Routine centre_jacobian_{"centre_jacobian", 3 * n_}, centre_drift_{"centre_drift", 3};
};

class ModuleDistances : public Distances {
 public:
  ModuleDistances(py::object source, std::vector<BodyPair> pairs)
      : source_(std::move(source)), measure_(source_.attr("measure")),
        poses_(source_.attr("poses")), pairs_(std::move(pairs)) {}

  Separation measure(int pair, const Placement& first, const Placement& second) override {
    poses_.set(pairs_[pair].first, first), poses_.set(pairs_[pair].second, second);
    const py::object result = owned(PyObject_CallOneArg(measure_.ptr(), py::int_(pair).ptr()));
    const auto get = [&](const py::str& name) {
      return owned(PyObject_GetAttr(result.ptr(), name.ptr()));
    };
    const auto vector = [](py::object array) { return Vec3::at(View(std::move(array), 3).data); };
    return {py::float_(get(distance_)), vector(get(normal_)),
            vector(owned(PyObject_CallMethodNoArgs(result.ptr(), point_.ptr())))};
  }

  void resize(int solid, const Vec3& size) override {
    source_.attr("resize")(solid, size.x, size.y, size.z);
  }

 private:
  static py::str interned(const char* name) { return owned(PyUnicode_InternFromString(name)); }

  py::object source_, measure_;
  PlacementViews poses_;
  std::vector<BodyPair> pairs_;
  py::str distance_ = interned("min_distance"), normal_ = interned("normal"),
          point_ = interned("getNearestPoint1");
};

class ModuleBodies : public RigidBodies {
 public:
  ModuleBodies(py::object source, int columns) : source_(std::move(source)), columns_(columns) {}

  std::shared_ptr<RigidBodies> carrying(const Payload& payload) override {
    double centre[3];
    payload.centre.write(centre);
    return std::make_shared<ModuleBodies>(
        source_.attr("carrying")(payload.joint, payload.mass, new_vector(centre, 3),
                                 new_vector(payload.inertia.data(), 6)),
        columns_);
  }

  std::unique_ptr<Mechanics> mechanics() override {
    return std::make_unique<ModuleMechanics>(source_.attr("mechanics")(), columns_);
  }

  std::unique_ptr<Distances> distances(const std::vector<Solid>& solids,
                                       const std::vector<BodyPair>& pairs) override {
    py::list shapes;
    for (const Solid& solid : solids) {
      const py::array_t<int> triangles(py::ssize_t(solid.triangles.size()), solid.triangles.data());
      shapes.append(
          py::make_tuple(int(solid.kind), copy_of(solid.size), copy_of(solid.vertices), triangles));
    }
    return std::make_unique<ModuleDistances>(source_.attr("distances")(shapes, pairs), pairs);
  }

 private:
  py::object source_;
  int columns_;
};

}  // namespace esns::bindings
