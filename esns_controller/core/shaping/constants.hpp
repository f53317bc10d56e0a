// Every constant of the shaping and its planner, with its unit and its reason.
// "m" stands for a row's own unit, and "rad" for a joint's.
#pragma once

namespace esns {

// ---- Gains, in any cycle time ----

// Times the rate. A higher gain would overshoot within a cycle or two.
constexpr double kMostGainPerRate = 0.5;
// Times the rate. Keeps the braking curve's discrete steps within what kOwnBrakingShare leaves.
constexpr double kMostLimitGainPerRate = 0.2;

// ---- Bounds ----

// Of a row's own acceleration limit, for braking. The rest covers discrete time.
constexpr double kOwnBrakingShare = 0.8;
// Of what the joints can give a row, for braking. The rest covers the path's curvature, and what
// other tasks need of the joints.
constexpr double kJointBrakingShare = 0.25;
// Of a row's top speed, back to a limit that it has passed. Something has gone wrong, so gently.
constexpr double kReturnSpeedShare = 0.25;
// m. Aiming this far inside makes a return end, rather than only converge.
constexpr double kReturnDepth = 1e-6;

// ---- Speeds ----

// Of a speed limit: the longest box within it. The rest lets the velocity turn at full speed, by
// 0.045 rad a cycle.
constexpr double kLongestBox = 0.998;
// Of the speed that is left, for the box's width. The rest is for speeding up.
constexpr double kBoxCorner = 0.25;
// Of a task's top speed, for a plan at second order. The rest leaves the solver room to steer.
constexpr double kPlannedTaskSpeed = 0.998;
// m/rad. Idle motion that changes a row less than this cannot keep it within its limit.
constexpr double kWeakRemedy = 0.01;

// ---- Reach ----

// rad/s for each m/rad of singular value. Tracking is exact up to that joint speed; more would
// spend speed on nothing near a singularity.
constexpr double kAgility = 30;
// m/s. A slower rate is rounding.
constexpr double kTinyRate = 1e-9;
// (m/rad)^2. Keeps the factorisation definite, and costs no measurable accuracy.
constexpr double kLeastDamping = 1e-8;
// (m/rad)^2. A light task needs less than that, and this much is still above rounding.
constexpr double kLeastWeightedDamping = 1e-11;
// The damping carries over, so one pass a cycle is the rule. This caps the work after a jump.
constexpr int kMostPasses = 6;
// Of one pass's damping to the next's. Nearer than this, another pass changes little.
constexpr double kSettledRatio = 1.5;
// m/rad. What is left of a row below this is rounding: higher priorities determine the row.
constexpr double kRankTolerance = 1e-9;
// Of the wanted velocity. Between these two misses a priority goes from exact to blocked,
// gradually, so that the command does not jump.
constexpr double kExactMiss = 1e-4, kBlockedMiss = 0.02;
// m/s. A smaller loss is not reported, and is not worth a nudge.
constexpr double kNoticeableRate = 1e-3;

// ---- Pace ----

// Of the joints' limits. The rest is for the path's curvature, and keeps the solver off its limits,
// where it would swing idle joints for the last percent. Braking errs most, as it looks furthest.
constexpr double kSpeedShare = 0.95, kSpeedingUpShare = 0.7, kBrakingShare = 0.5;
// A cosine. Within 8 degrees, slowing is on the way to the goal and not a change of course.
constexpr double kSameWay = 0.99;
// m/rad^2. How fast a singular value can fall with joint motion: half an arm's length.
constexpr double kCurvature = 0.4;

// Of the fastest joint's limit. A joint that has more cannot double the time of a motion.
constexpr double kSlowJoint = 0.5;
// Slow joints that a pace may do without: a base's three and a lift, and two more.
constexpr int kMostSpared = 6;

// Of a task's acceleration. With less than this from the solver, it is no longer being steered.
constexpr double kCoasting = 0.1;

// ---- Jerk ----

// Of the jerk limit, for an acceleration to fade. As much again is left for the braking curve, for
// the path's curvature and for other tasks.
constexpr double kEasingShare = 0.5;
// Of the jerk that is left, for a priority's steering and then for all of its motion. The rest
// keeps the solver from swinging idle joints, and lets lower priorities ease off.
constexpr double kSteeringJerkShare = 0.5, kJerkShare = 0.8;
// Of the jerk limit, for the last chance to stop at a target. It is within what kJerkShare gives.
constexpr double kLastJerkShare = 0.6;
// rad^(1/3). Times jerk^(2/3), the most acceleration while a task's path curves in joint space. The
// solver looks one cycle ahead, so an acceleration must fade before the Jacobians have turned much.
// With 0.3, one random trial in sixty passes a wall; without any, one in five.
constexpr double kCurvedAcceleration = 0.2;
// Of a task's own gain. A limit that lowers it further is said to hold the task back.
constexpr double kHeldGain = 0.5;

// ---- Straining ----

// m/s. A goal that asks for less is nearly met, and may lend its joints.
constexpr double kStrainingRate = 0.01;
// m. A limit that is passed by less is nearly regained, and may lend its joints.
constexpr double kNoticeableExcess = 1e-3;
// m/rad. Below it, kAgility no longer gives an ordinary arm its full joint speed.
constexpr double kNearSingular = 0.08;
// m/rad. A direction this weak is lacking everywhere, as between two tasks in conflict.
constexpr double kNoDirection = 1e-6;

// ---- Nudge ----

// m/rad. Below the first, the gradient is too weak to lead anywhere. Above the second, the arm has
// left the singularity, and may be nudged again.
constexpr double kSingular = 5e-3, kClear = 5e-2;
// rad/s, a share of the joint's limit if that is less, and s. Together about 0.025 rad: enough for
// a gradient, and hardly to be seen.
constexpr double kNudgeSpeed = 0.1, kNudgeSpeedShare = 0.25, kNudgeDuration = 0.25;

// ---- Settling ----

// s, and time constants of the slowest task, without progress before blocked goals fade. An error
// that is closing at its gain shows progress sooner.
constexpr double kLeastPatience = 1.5, kPatienceInTimeConstants = 3;
// Times the time to stop. Turning round takes that once, and making up the lost ground twice more.
constexpr double kTurningTimes = 3;
// s. Weak motors make that estimate far too long. A robot that does move on is woken as by a push.
constexpr double kLongestTurn = 4;
// m, and a share of the error. Smaller gains are not worth the motion that they take.
constexpr double kProgress = 2.5e-3, kProgressShare = 6e-3;
// Of the time in which nothing is blocked, taken off the wait. More would let a goal swing for
// ever.
constexpr double kForgiven = 0.05;
// m. A passed limit that gets this much further away again is swinging, and counts as blocked.
constexpr double kLostGround = 0.02;
// m. A larger change of an error at rest is a push. Noise is smaller, and wakes nothing.
constexpr double kDisturbance = 2e-3;
// m/s. A goal that moves less by its own doing is only dragged along by those above.
constexpr double kDragged = 1e-4;
// m. A goal this near is met, and is held at full strength.
constexpr double kMet = 1e-5;
// s. Slow enough for any acceleration limit in use, and over within two seconds.
constexpr double kFadeTime = 0.15;
// s. Twice a nudge, for it to show progress.
constexpr double kNudgeGrace = 0.5;
// Of kAgility. A goal that is pursued less than this asks nothing more of the solver.
constexpr double kGivenUp = 1e-3;
// s from the start of the fade. The robot then stands, so any change of an error is a push.
constexpr double kAsleepAfter = 2.5;
// Of kAgility. Not zero, as the damping divides by it.
constexpr double kAsleep = 1e-6;

}  // namespace esns
