"""How each executable starts and ends: signals, scheduling, its stack and its robot."""
