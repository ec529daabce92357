"""A team's randomness, all of it drawn from the game's `style`.

It keeps no state and takes nothing from the evaders' streams, so a snapshot is enough to replay a team.
"""

from ra_gym.compiled.language import kernel
from ra_gym.game.rng import draw_uniform
from ra_gym.game.state import Game
from ra_gym.geometry.vectors import Vec, left_of

# What a number is drawn for. No two purposes get the same numbers.
LEAD, PREFERENCE, REMOTENESS, STAND_OFF, POUNCE, SPELL, MOOD, ZONE_AXIS, LEASH, VEER, PATIENCE = range(11)
WHIM_STEPS = 16
MOST_VEER = 0.2  # the tangent of the angle


@kernel
def draw(game: Game, purpose: int, key: int) -> float:
    """A number in [0, 1), which is the same whenever this game asks with that purpose and key."""
    _, share = draw_uniform(game.bookkeeping.style ^ (key << 4 | purpose))
    return share


@kernel
def trait(game: Game, purpose: int, member: int, low: float, high: float) -> float:
    """A pursuer's habit, for a whole game."""
    return low + (high - low) * draw(game, purpose, member)


@kernel
def whim(game: Game, purpose: int, member: int, quarry: int) -> float:
    """A number in [-1, 1) for a pursuer and an evader, which changes every `WHIM_STEPS` steps."""
    return 2.0 * draw(game, purpose, (game.report.steps // WHIM_STEPS) << 12 | member << 6 | quarry) - 1.0


@kernel
def veered(game: Game, member: int, action: Vec) -> Vec:
    """An action or a direction, turned a little to one side."""
    return action + left_of(action) * (MOST_VEER * whim(game, VEER, member, 0))
