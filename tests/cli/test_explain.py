import re

import shapely
from click.testing import CliRunner

from ra_gym.cli import main
from tests.game.test_bodies import HALL
from tests.game.test_goals import FIELD


def explain(scenario, folder, *options):
    scenario.save(folder / "site.yaml")
    result = CliRunner().invoke(main, ["explain", str(folder / "site.yaml"), "--starts", "50", *options])
    return result.exit_code, " ".join(result.output.split())


def test_it_names_the_budget_the_doorway_and_what_would_prove_more(tmp_path):
    _, text = explain(HALL, tmp_path)
    assert "0.300 the body's lag" in text
    assert re.search(r"at \[5[.\d]*, 10\], 0\.5 wide: closed to the pursuers alone", text)
    assert re.search(r"Of 50 random starts, [\d.]+% are certified.*% one more pursuer", text)


def test_it_says_how_several_goals_are_guarded_or_why_they_are_not(tmp_path):
    assert "One pursuer can guard them all by walking a beat" in explain(FIELD, tmp_path)[1]
    _, text = explain(FIELD.replace(goal=shapely.box(7, 12, 13, 16)), tmp_path)
    assert re.search("Only the onsite and escape certificates apply, since .* move it off the walls", text)


def test_allowances_that_leave_no_radius_are_refused_with_the_figures(tmp_path):
    status, text = explain(HALL, tmp_path, "--sensor-error", "0.02")
    assert status == 1
    assert "0.190 sensor_error and missed_reports" in text
