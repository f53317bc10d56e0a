"""Chooses which pairs of the robot's own bodies are kept apart, and by how much."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from esns_controller.arrays import Array
from esns_controller.robot.bodies import Body, proximity
from esns_controller.robot.model import Robot

SAMPLES = 63
CONTACT = 0.001  # m; shapes this near touch, and shapes that overlap by less only graze
# The least share of postures in which a pair must be apart. Below it the shapes are taken to be
# drawn into each other, and keeping them apart would all but lock a joint.
_APART, _APART_IF_NOT_AT_HOME, _APART_IF_NEIGHBOURS = 0.05, 0.5, 2 / 3
RIGID, UNMOVED = "rigidly joined", "no controlled joint moves them"
_JOINED, _CLEAR = "share a joint", "one joint apart, whose range keeps them from overlapping"
_OVERLAPPING, _MOSTLY = "always overlapping", "overlapping at the start and in most postures"

Pair = tuple[int, int]


@dataclass
class Pairing:
    """`full` pairs keep the stack's limit, and `close` ones at most the given distance in m."""

    full: list[Pair] = field(default_factory=list)
    close: dict[Pair, float] = field(default_factory=dict)
    left_out: dict[Pair, str] = field(default_factory=dict)  # with the reason


def self_pairs(
    robot: Robot, bodies: Sequence[Body], excluded: Callable[[str, str], str], clearance: float
) -> Pairing:
    """Sorts all pairs, by their distances in a fixed set of random postures.

    `excluded` gives the user's reason to leave two links out, if there is one.
    """
    pairing, hinged = Pairing(), {}
    joints = {body.joint for body in bodies}
    between = {ends: _drivers_between(robot, *ends) for ends in itertools.product(joints, joints)}
    for (i, a), (j, b) in itertools.combinations(enumerate(bodies), 2):
        controlled, reported = between[a.joint, b.joint]
        if a.joint == b.joint:
            pairing.left_out[i, j] = RIGID
        elif reason := excluded(a.name, b.name) if controlled else UNMOVED:
            pairing.left_out[i, j] = reason
        else:
            hinged[i, j] = controlled == 1 and not reported
    if not hinged:
        return pairing
    distances = _sample(robot, bodies, list(hinged), 2 * max(clearance, CONTACT))
    names = {(i, j): frozenset((bodies[i].name, bodies[j].name)) for i, j in hinged}
    # Where two links meet at their joint, all their shapes are likely to be drawn into each other.
    meeting = {names[pair] for pair, row in distances.items() if row[0] < CONTACT}
    for pair, row in distances.items():
        if hinged[pair]:
            reason = _JOINED if names[pair] in meeting else _why_not_neighbours(row)
        elif np.median(row[3:]) >= clearance:
            pairing.full.append(pair)
            continue
        else:
            reason = _why_not_close(row)
        if reason:
            pairing.left_out[pair] = reason
        else:
            pairing.close[pair] = _room(row)
    return pairing


def _drivers_between(robot: Robot, first: int, second: int) -> tuple[int, bool]:
    """How many controlled joints move one against the other, and whether any other joint does."""
    supports = robot.model.supports
    rows = robot.coupling[[joint - 1 for joint in set(supports[first]) ^ set(supports[second])]]
    return int(rows.any(axis=0).sum()), not rows.any(axis=1).all()


def _sample(
    robot: Robot, bodies: Sequence[Body], pairs: list[Pair], reach: float
) -> dict[Pair, Array]:
    """Each pair's distances, up to `reach`: at home, at both ends of the ranges, then at random."""
    lower, upper = np.array([[joint.lower, joint.upper] for joint in robot.joints]).T
    start = robot.settings.initial_position or ()
    home = np.array(start) if len(start) == robot.size else np.clip(0.0, lower, upper)
    ends = np.clip([lower, upper], -math.pi, math.pi)
    random = np.random.default_rng(0)
    # Not from where the reported joints are now: the same stack always has the same rows.
    rest = np.array([robot.roles.locked.get(name, 0.0) for name in robot.model.names[1:]])
    offsets = np.where(robot.coupling.any(axis=1), robot.offsets, rest)
    postures = [robot.coupling @ q + offsets for q in (home, *ends)]
    postures += [robot.random_posture(random) for _ in range(SAMPLES)]
    measured = proximity(robot, bodies, pairs)
    distances = np.array([measured.distances(posture, reach) for posture in postures])
    return dict(zip(pairs, distances.T, strict=True))


def _why_not_neighbours(distances: Array) -> str:
    """One joint moves them, so the samples cover all that they can do."""
    if distances.min() > -CONTACT:
        return _CLEAR
    return _JOINED if np.mean(distances >= CONTACT) < _APART_IF_NEIGHBOURS else ""


def _why_not_close(distances: Array) -> str:
    apart = np.mean(distances >= CONTACT)
    if apart < _APART:
        return _OVERLAPPING
    return _MOSTLY if distances[0] < CONTACT and apart < _APART_IF_NOT_AT_HOME else ""


def _room(distances: Array) -> float:
    """Half the gap that the pair has as a rule, so that its limit is idle in ordinary postures."""
    usual = np.quantile(distances[distances >= CONTACT], 0.25)
    return float(min(usual, distances[0]) if distances[0] >= CONTACT else usual) / 2


def describe(pairing: Pairing, bodies: Sequence[Body], lower: dict[Pair, float]) -> list[str]:
    """A line for each reason to leave pairs out, and for each two links with a `lower` limit."""

    def label(pair: Pair) -> str:
        return " to ".join(bodies[index].name for index in pair)

    kept = {label(pair) for pair in (*pairing.full, *pairing.close)}
    reasons: dict[str, dict[str, None]] = {}
    for pair, reason in pairing.left_out.items():
        if bodies[pair[0]].name != bodies[pair[1]].name:
            some = " (some shapes)" if label(pair) in kept else ""
            reasons.setdefault(reason, {})[label(pair) + some] = None
    least: dict[str, float] = {}
    for pair, limit in lower.items():
        least[label(pair)] = min(limit, least.get(label(pair), limit))
    return [
        *(f"tightened to {1000 * at:.1f} mm, being built close: {n}" for n, at in least.items()),
        *(f"left out, {reason}: {', '.join(labels)}" for reason, labels in reasons.items()),
    ]
