// Every constant of torque level, with its unit and its reason. "rad" stands for a joint's own
// unit, and "Nm" for that of its effort. A "lag" is one over `disturbance_gain`.
#pragma once

namespace esns::torque {

// ---- Noise ----

// Cycles over which it is averaged, and before it is known at all.
constexpr int kNoiseMemory = 50, kFirstSamples = 8;
// Times the mean so far, and rad/s. A sample counts for no more, so that a blow is not noise.
constexpr double kOutlier = 4, kLeastOutlier = 5e-3;
// Standard deviations of the noise. Less proves nothing.
constexpr double kBeyondNoise = 3;

// ---- Blows ----

// Of an effort limit. A load that seems to change more in one cycle is more likely a wrong
// velocity.
constexpr double kMostSurprise = 0.4;
// Cycles. A command is taken to show in the measured velocity within so many.
constexpr int kMostDelay = 6;
// rad/s^2, and standard deviations of a velocity's noise in one cycle. Less is no blow.
constexpr double kBlow = 20, kBlowInNoise = 6;
// Of the speed limit. A blow that stays under this is left to the ordinary estimate.
constexpr double kThreat = 0.5;
// Of a blow, learnt at once. The rest is in case the model is too heavy.
constexpr double kBlowShare = 0.8;
// Of the estimate's gain, for the acceleration that escapes it. Near a limit the two add up.
constexpr double kEscapeGain = 0.7;
// rad/s^2. Less of that acceleration passes a speed limit by about 1 %, and is left alone.
constexpr double kLeastEscape = 0.5;
// rad/s^2. What escapes beyond this throws a joint, and is caught outside the acceleration limit.
constexpr double kThrow = 5;
// Of the estimate's gain, for taking back the speed that a joint was thrown to.
constexpr double kCatchingGain = 0.4;
// Times that gain and the speed: the most of a throw that is cancelled.
constexpr double kFadingGain = 4;
// rad/s^2. A load is held this far inside the bounds of a joint, which makes up for that.
constexpr double kPushMargin = 1.5;
// A joint that is thrown to and fro, and then by this share of the first throw again, has too long
// a delay for these quick answers.
constexpr double kRinging = 0.9;
// Cycles: the most for each such throw, and how long the quick answers then rest.
constexpr int kLongestThrow = 30, kCalming = 1000;

// ---- Sticking ----

// rad/s. A slower joint may be held by friction, and only be creeping.
constexpr double kSliding = 0.04;
// rad/s, and cycles of the acceleration asked for. A joint that lacks less speed is not stuck.
constexpr double kLack = 0.005, kLackInCycles = 3;
// s. A lack is forgotten so soon.
constexpr double kLackMemory = 0.05;
// Cycles over which a joint shows that it has begun to catch up.
constexpr double kRecent = 4;
// Times the rate. A higher gain frees a joint no faster, as it could not stop in time.
constexpr double kMostFreeingPace = 0.1;
// Lags. The effort that frees a joint grows e-fold in so many, from what suits the bare link. So a
// joint that was free all along has moved before that effort matters.
constexpr double kGrowthTime = 0.2;
// Of the effort limit, in a lag. An effort that rose faster would kick the joint once it is free.
constexpr double kMostFreeing = 0.0125;
// rad/s^2 in a lag. The same, for a joint that has been weighed or has no effort limit.
constexpr double kMostFreeingStep = 12;
// Cycles of that effort that may have been too many, and the cycles over which each is taken back.
constexpr double kSurplusSteps = 4, kTakingBack = 4;

// ---- Rotors ----

// rad/s^2. A load that would accelerate a joint less is no reason to weigh it.
constexpr double kSuspectLoad = 1;
// Cycles over which that load is averaged. Delay and noise leave nothing of it over so many.
constexpr int kSuspicionMemory = 200;
// Times the acceleration limit. Under such a load, weighing a joint cannot wait.
constexpr double kUrgentLoad = 4;
// rad/s^2, and a share of the acceleration limit if that is less: what a probe is to cause.
constexpr double kProbe = 1.5, kProbeShare = 0.2;
// The speed that a probe is to cause, in standard deviations of the noise.
constexpr double kProbeInNoise = 4;
// For that it grows up to so many times, and then longer.
constexpr double kLoudestProbe = 3;
// Of `effort_rate`, for a probe.
constexpr double kProbeRateShare = 0.4;
// Cycles. A probe is one period of a cosine.
constexpr int kShortestProbe = 10, kLongestProbe = 48;
// Standard deviations of the noise, by which the answer to a probe is doubted.
constexpr double kAnswerInNoise = 2;
// The most by which one probe raises an inertia, or the next probe: at first, and once weighed.
constexpr double kMostGrowth = 30, kLaterGrowth = 2;
// Of the effort that the links took. So much more may be a payload's, and not the joint's own.
constexpr double kLinkDoubt = 0.3;
// Of the other joints' part in that, which a delay between two cycles blurs.
constexpr double kTimingDoubt = 0.05;
// A ratio of inertias. A probe that changes the estimate less confirms it.
constexpr double kConfirmed = 1.25;
// A ratio of speeds. A joint that creeps seems heavy, so it is weighed again when so much faster.
constexpr double kFaster = 2.5;
// rad/s^2, and cycles. So is one that misses its acceleration by so much, for so long.
constexpr double kStray = 1;
constexpr int kLongestStray = 30;
// rad/s, swings in a row, and the most cycles for each. Such a ripple is too much gain.
constexpr double kRipple = 0.02;
constexpr int kRippleSwings = 4, kLongestSwing = 12;

// ---- Impedance ----

// (m/rad)^2. A direction in which the joints move the tool less than the root of this is not felt.
constexpr double kFeelingDamping = 1e-4;
// The same for an axis that the task leaves free.
constexpr double kUntrackedDamping = 2e-2;
// Lags of the estimate: the least damping over stiffness, and the least mass over damping. Less
// would ring with two cycles of delay.
constexpr double kDampedLags = 1, kMassLags = 1;
// N, and Nm. Either is beyond doubt a push.
constexpr double kFirmForce = 5, kFirmTorque = 0.5;
// Times those, and cycles over which that is averaged. A quicker answer would chatter.
constexpr double kMostFirmness = 4, kFirmnessMemory = 50;
// rad/s. A slower spring cannot outrun any limit.
constexpr double kLeastFrequency = 1e-3;
// Of the unused acceleration, by which a blocked task's pace changes in a cycle.
constexpr double kRepacing = 0.05;

}  // namespace esns::torque
