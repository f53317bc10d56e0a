"""States in and commands out: what the node and the watchdog both need to drive a robot."""
