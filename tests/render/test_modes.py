from typing import get_args

from ra_gym.game.state import MODES
from ra_gym.regions.plot import STYLES
from ra_gym.render import frame, palette, panel, symbols


def test_every_mode_of_a_certificate_can_be_drawn_and_recorded():
    for table in (palette.MODES, palette.MODE_NAMES, symbols._DASHES, symbols._LINK_WIDTHS):
        assert set(table) == set(MODES)
    assert set(palette.MODE_NAMES.values()) <= set(panel._LEGEND)
    assert set(get_args(frame.Link.model_fields["mode"].annotation)) == set(MODES)
    assert set(MODES) - {"chase"} <= set(STYLES)
