"""The size limits that scenario files and kernels share."""

MAX_PLAYERS = 64  # in a team, so that a set of them is one integer
MAX_GOALS = 16
