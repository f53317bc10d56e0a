// The only source that includes Pinocchio and Coal, as they are slow to compile. It passes
// exactly the argument types that Pinocchio's library has instantiated, so no algorithm is compiled
// here.
#include "pinocchio.hpp"

#include <pinocchio/algorithm/center-of-mass.hpp>
#include <pinocchio/algorithm/crba.hpp>
#include <pinocchio/algorithm/jacobian.hpp>
#include <pinocchio/algorithm/rnea.hpp>

#include "coal_distances.hpp"
#include "core/robot/kinematics.hpp"

namespace esns {
namespace {

namespace pin = ::pinocchio;
using Coordinates = Eigen::Ref<const Eigen::VectorXd>;

// ---- The model ----

// A joint along a coordinate axis has a quicker type of its own.
template <class X, class Y, class Z, class Unaligned>
pin::JointModel joint_along(const Eigen::Vector3d& axis) {
  if (axis == Eigen::Vector3d::UnitX()) return X();
  if (axis == Eigen::Vector3d::UnitY()) return Y();
  if (axis == Eigen::Vector3d::UnitZ()) return Z();
  return Unaligned(axis);
}

pin::JointModel read_joint(const Fields& joint) {
  const Eigen::Vector3d axis = to_eigen(joint.direction("axis"));
  if (joint.flag("slides")) {
    return joint_along<pin::JointModelPX, pin::JointModelPY, pin::JointModelPZ,
                       pin::JointModelPrismaticUnaligned>(axis);
  }
  return joint_along<pin::JointModelRX, pin::JointModelRY, pin::JointModelRZ,
                     pin::JointModelRevoluteUnaligned>(axis);
}

pin::Inertia read_body(const Fields& joint) {
  const Vector i = joint.numbers("inertia", 9);
  if (i[1] != i[3] || i[2] != i[6] || i[5] != i[7]) joint.refuse("inertia", "is not symmetric");
  return {joint.number("mass"), to_eigen(joint.point("lever")),
          pin::Symmetric3(i[0], i[1], i[4], i[2], i[5], i[8])};
}

std::shared_ptr<const pin::Model> read_model(const Fields& robot) {
  const std::vector<Column> columns = read_columns(robot);
  // While it is built, Pinocchio's data grows with the cube of the joints: 540 MB for 256.
  const std::vector<Fields> joints = robot.list("joints", 1, kMostJoints);
  const auto model = std::make_shared<pin::Model>();
  for (std::size_t c = 0; c < joints.size(); ++c) {
    const auto placement = to_transform<pin::SE3>(joints[c].placement("placement"));
    model->addJoint(columns[c].parent, read_joint(joints[c]), placement, std::to_string(c));
    model->inertias.back() = read_body(joints[c]);
    model->armature[Eigen::Index(c)] = joints[c].number("armature");
  }
  return model;
}

// ---- Kinematics and dynamics ----

// Nothing here needs the second derivatives, which take nearly all of a long model's memory.
void drop_tensors(pin::Data& data) {
  for (auto* tensor : {&data.kinematic_hessians, &data.d2tau_dqdq, &data.d2tau_dvdv,
                       &data.d2tau_dqdv, &data.d2tau_dadq})
    *tensor = pin::Data::Tensor3x(0, 0, 0);
}

struct LeanData : pin::Data {
  explicit LeanData(const pin::Model& model) : pin::Data(model) { drop_tensors(*this); }
};

class LibraryMechanics : public Mechanics {
 public:
  explicit LibraryMechanics(std::shared_ptr<const pin::Model> model)
      : model_(std::move(model)), placed_(*model_), dynamics_(*model_), zeros_(model_->nv) {}

  void place(const double* q) override { pin::computeJointJacobians(*model_, placed_, view(q)); }
  Placement joint(int index) const override {
    const pin::SE3& pose = placed_.oMi[index];
    return Placement::at(pose.rotation().data(), pose.translation().data());
  }
  const double* twists() const override { return placed_.J.data(); }

  const double* inertia(const double* q) override {
    return pin::crba(*model_, dynamics_, view(q)).data();
  }
  const double* bias(const double* q, const double* v) override {
    return pin::nonLinearEffects(*model_, dynamics_, view(q), view(v)).data();
  }
  const double* gravity(const double* q) override {
    return pin::computeGeneralizedGravity(*model_, dynamics_, view(q)).data();
  }

  CentreOfMass centre_of_mass(const double* q, const double* v) override {
    const double* jacobian = pin::jacobianCenterOfMass(*model_, dynamics_, view(q), false).data();
    const Vec3 position = Vec3::at(dynamics_.com[0].data());
    if (!v) return {position, {}, {}, jacobian};
    pin::centerOfMass(*model_, dynamics_, view(q), view(v), view(zeros_.data()), false);
    return {position, Vec3::at(dynamics_.vcom[0].data()), Vec3::at(dynamics_.acom[0].data()),
            jacobian};
  }

 private:
  Coordinates view(const double* x) const {
    return Eigen::Map<const Eigen::VectorXd>(x, model_->nv);
  }

  std::shared_ptr<const pin::Model> model_;
  LeanData placed_, dynamics_;  // apart, as the dynamics overwrite the kinematics
  Vector zeros_;
};

class LibraryBodies : public RigidBodies {
 public:
  explicit LibraryBodies(std::shared_ptr<const pin::Model> model) : model_(std::move(model)) {}

  std::shared_ptr<RigidBodies> carrying(const Payload& payload) override {
    const auto loaded = std::make_shared<pin::Model>(*model_);
    const auto& [xx, xy, yy, xz, yz, zz] = payload.inertia;
    loaded->inertias[payload.joint] += pin::Inertia(payload.mass, to_eigen(payload.centre),
                                                    pin::Symmetric3(xx, xy, yy, xz, yz, zz));
    return std::make_shared<LibraryBodies>(loaded);
  }
  std::unique_ptr<Mechanics> mechanics() override {
    return std::make_unique<LibraryMechanics>(model_);
  }
  std::unique_ptr<Distances> distances(const std::vector<Solid>& solids,
                                       const std::vector<BodyPair>& pairs) override {
    return std::make_unique<CoalDistances>(solids, pairs);
  }

 private:
  const std::shared_ptr<const pin::Model> model_;
};

}  // namespace

std::shared_ptr<RigidBodies> pinocchio_bodies(const Fields& robot) {
  return std::make_shared<LibraryBodies>(read_model(robot));
}

}  // namespace esns
