"""What a policy gets in place of the games, where it may use only its observation."""

from typing import Any, NoReturn

from ra_gym.sim.snapshot import Snapshot


class HiddenGames:
    """It has a length, each game's `steps` and `is_playing`, and the `scenarios` that the games may be on."""

    def __init__(self, games: Snapshot):
        self.steps, self.scenarios, self.is_playing = games.steps, games.scenarios, games.active.any(axis=1)

    def __len__(self) -> int:
        return len(self.steps)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        raise AttributeError(_why_hidden(f"games.{name}"))

    def __getitem__(self, games: Any) -> NoReturn:
        refuse_snapshot()


def refuse_snapshot() -> NoReturn:
    raise LookupError(_why_hidden("a game's snapshot"))


def _why_hidden(what: str) -> str:
    return (
        f'{what} is hidden from a policy whose access is "observation". To use it, declare access = "state"'
    )
