"""What a policy gets in place of the games, where it may use only its observation."""

from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from ra_gym.sim.snapshot import Snapshot


class HiddenError(AttributeError, LookupError):
    """Its one argument is what was asked for."""

    def __str__(self) -> str:
        return (
            f'{self.args[0]} is hidden from a policy whose access is "observation". To use it, declare '
            'access = "state"'
        )


class HiddenGames:
    """It has a length, each game's `steps` and `is_playing`, and the `scenarios` that the games may be on.

    Args:
        side: The policy's own, whose `links` it may ask for.
        links: What it is then told, in place of the true ones.
    """

    def __init__(self, games: Snapshot, side: str, links: NDArray[np.bool_] | None = None):
        self.steps, self.scenarios, self.is_playing = games.steps, games.scenarios, games.active.any(axis=1)
        if len(self.scenarios) == 1:
            self.scenario = games.scenario
        self._side, self._links = side, lambda: games.links(side) if links is None else links

    def links(self, side: str) -> NDArray[np.bool_]:
        if side != self._side:
            raise HiddenError(f"games.links({side!r})")
        return self._links()

    def __len__(self) -> int:
        return len(self.steps)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        raise HiddenError(f"games.{name}")

    def __getitem__(self, games: Any) -> NoReturn:
        refuse_snapshot()


def refuse_snapshot() -> NoReturn:
    raise HiddenError("a game's snapshot")
