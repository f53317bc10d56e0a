"""Velocities for timed points that come without any."""

import numpy as np

from esns_controller.arrays import Array

# s. Points this far apart are places to go to, and not samples of a motion that may be under way.
_SPARSE = 0.25


def estimated_velocities(times: Array, places: Array, now: Array | None, is_pose: bool) -> Array:
    """Those of a cubic spline, held back wherever it would swing out between the points."""
    from scipy.spatial.transform import Rotation  # slow to import, and only this needs it

    from_now = now is not None and times[0] >= _SPARSE
    if from_now and now is not None:
        times, places = np.append(0.0, times), np.vstack([now, places])
    steps = np.diff(places[:, :3] if is_pose else places, axis=0)
    if is_pose:
        turns = np.zeros_like(steps)
        if len(steps) and not np.isnan(places[0, 3]):
            facing = Rotation.from_quat(places[:, 3:])
            turns = (facing[1:] * facing[:-1].inv()).as_rotvec()
        steps = np.hstack([steps, turns])
    if not len(steps):
        return np.zeros((1, steps.shape[1]))
    gaps = np.diff(times)
    slopes = np.nan_to_num(steps) / gaps[:, None]
    return _held_back(_spline(gaps, slopes), slopes)[int(from_now) :]


def _spline(gaps: Array, slopes: Array) -> Array:
    """It rests at an end that is far from the next point, and is a parabola up to any other."""
    from scipy.linalg import solve_banded

    before, after = gaps[:-1], gaps[1:]
    bands, sums = np.zeros((3, len(gaps) + 1)), np.zeros((len(gaps) + 1, slopes.shape[1]))
    bands[0, 2:], bands[2, :-2] = before, after
    bands[1] = [1, *(2 * (before + after)), 1]
    sums[1:-1] = 3 * (after[:, None] * slopes[:-1] + before[:, None] * slopes[1:])
    for end, neighbour in ((0, (0, 1)), (-1, (2, -2))):
        if gaps[end] < _SPARSE:
            bands[neighbour] = len(gaps) > 1
            sums[end] = (1 + bands[neighbour]) * slopes[end]
    return solve_banded((1, 1), bands, sums)


def _held_back(velocities: Array, slopes: Array) -> Array:
    """Under three times both slopes, a cubic stays between its points. A steady bend need not."""
    before, after = np.vstack([slopes[:1], slopes]), np.vstack([slopes, slopes[-1:]])
    most = 3 * np.minimum(np.abs(before), np.abs(after)) * (before * after > 0)
    within = np.sign(after) * np.clip(np.sign(after) * velocities, 0, most)
    bends = np.sign(after - before)
    bends[[0, -1]] = bends[[1, -2]] if len(bends) > 3 else 0
    padded = np.vstack([bends[:1], bends, bends[-1:]])
    steady = np.abs(padded[:-2] + bends + padded[2:]) == 3
    return np.where(steady & (before * after != 0), velocities, within)
