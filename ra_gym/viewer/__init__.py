"""Windows that a person works: a replay, and a game to play."""

import ra_gym.render  # noqa: F401  (It must come before pygame, whose greeting it turns off.)
