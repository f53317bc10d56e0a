// Every constant of a detour, with its unit and its reason.
// "m" stands for a row's own unit, and "rad" for a joint's.
#pragma once

namespace esns::detour {

// ---- When ----

// m. A task this near its target has arrived. Less is not worth swinging an arm for.
constexpr double kArrived = 1e-3;
// s, and a share of the error. A blocked task that gains less in that time is stuck: at that rate
// it would need over 10 s more, in which even a slow arm makes a whole detour.
constexpr double kPatience = 1.0, kProgressShare = 0.1;
// m. A target that stays within this stands still, noise and all.
constexpr double kStill = 5e-3;
// m. A target this far from the one that was searched for is a new one. It is well above kStill,
// so that a target that drifts does not start and cancel one detour after another.
constexpr double kNewTarget = 0.02;
// For one target. A way can fail, as the robot is not quite its rehearsal; but it must not wander.
constexpr int kMostDetours = 3;

// ---- Work ----

// 1/s, and the most in one cycle. A slice tries one posture: about the work of one step.
constexpr double kSlicesASecond = 4000;
constexpr int kMostSlicesACycle = 40;
// Of one search, which is 5 s. A way that is found by then may take a quarter more to shorten.
constexpr int kMostSlices = 20000, kMostSlicesToShorten = 5000;
// A search takes turns: so many seeds, the straight way to the nearest few of their postures, and
// so many slices to grow the trees. A 6-joint arm has up to 16 postures for a pose.
constexpr int kSeedsATurn = 32, kStraightTries = 6, kGrowingSlices = 1500;

// ---- Postures ----

// The first seeds spread from where the robot is to the whole range, to find near postures too.
constexpr int kNearSeeds = 8;
// m. A posture meets the target and the limits within this, which is well within kArrived.
constexpr double kExact = 1e-4;
// A descent is given up after so many steps that have not left this share of its miss.
constexpr int kMostIdleSteps = 6;
constexpr double kDescentShare = 0.8;
// rad. Beyond this a Jacobian says little.
constexpr double kLongestCorrection = 0.7;
// Times the squared miss, and (m/rad)^2. Damping that vanishes with the miss converges even at a
// singularity.
constexpr double kDampingShare = 0.05, kLeastDamping = 1e-8;
// m. Limits cost most to evaluate, and say nothing yet of a posture that misses by more.
constexpr double kNearMiss = 0.2;
// Passed limits that one correction regains. The others wait for the next.
constexpr int kMostPassedRows = 12;
// How much more readily a correction moves a joint that the task does not use. The controller moves
// those first too.
constexpr double kHelperMobility = 25;
// m/rad. A joint that moves a task by less, in so many random postures, does not move it.
constexpr double kNoEffect = 1e-9;
constexpr int kSurveyedPostures = 8;

// ---- Ways ----

// rad. At an arm's length this is less than a link is thick, so that a step leaps no obstacle.
constexpr double kStep = 0.06;
// m. A step may miss by this, as the controller itself keeps the limits.
constexpr double kRoughly = 2e-3;
// Newton's method needs two for a step this short, unless the limits contradict each other.
constexpr int kMostCorrections = 4;
// Of a step. A walk that gains less is sliding into a dead end.
constexpr double kLeastGain = 0.25;
// Steps towards a random posture, and between two nodes. Over so short a way, a walk can be made
// in reverse.
constexpr int kStepsABranch = 18, kStepsANode = 6;
// rad. A posture this near to one that is known adds nothing.
constexpr double kSamePosture = 0.3;
// They bound the memory, and the time to find the nearest node.
constexpr int kMostNodes = 1024, kMostVias = 32;

// ---- Following ----

// rad. The robot turns to the next via this near to one, which cuts the corner by under a step.
constexpr double kPassed = 0.05;
// rad. This near to the last, ordinary tracking has under kArrived left to do at an arm's length.
constexpr double kAtEnd = 1e-3;
// rad in kPatience. Only a robot that is held up gains less, however slow its limits make it.
constexpr double kHeadway = 1e-3;
// Times the time to stop. Turning round takes that once, and making up the lost ground twice more.
constexpr double kTurningTimes = 3;

}  // namespace esns::detour
