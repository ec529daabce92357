from ra_gym.game.state import MODES
from ra_gym.render import palette


def test_every_mode_has_a_style_that_differs_in_more_than_colour():
    assert set(palette.MODES) == set(MODES)
    assert len({style.link for style in palette.MODES.values()}) == len(MODES)
