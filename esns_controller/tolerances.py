"""When a limit counts as passed: the same for summaries, `Status` and the node's diagnostics."""

POSITION_TOLERANCE = 1e-3  # m or rad past a position limit
RATE_TOLERANCE = 1e-2  # the share by which a velocity, acceleration or effort is over its limit
