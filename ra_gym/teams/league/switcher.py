"""`switcher` plays spells as `hunter` and as `keeper`, and gives no sign of when one will end."""

from ra_gym.compiled.language import kernel
from ra_gym.game.state import Game
from ra_gym.teams.chases import Scratch
from ra_gym.teams.league.hunter import aim_hunter
from ra_gym.teams.league.keeper import aim_keeper
from ra_gym.teams.league.style import MOOD, SPELL, draw, trait

SHORTEST_SPELL, LONGEST_SPELL = 0.07, 0.2  # of the time that a pursuer takes to cross the map
HUNTING_SHARE = 0.6


@kernel
def aim_switcher(game: Game, scratch: Scratch) -> None:
    crossing = game.diameter / game.pursuers[0].stride
    spell = int(game.report.steps / (trait(game, SPELL, 0, SHORTEST_SPELL, LONGEST_SPELL) * crossing))
    if draw(game, MOOD, spell) < HUNTING_SHARE:
        aim_hunter(game, scratch)
    else:
        aim_keeper(game, scratch)
