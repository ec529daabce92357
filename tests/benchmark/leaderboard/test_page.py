"""The page, used in headless Chromium."""

import shutil

import pytest
from click.testing import CliRunner

from ra_gym.cli import main

pytestmark = pytest.mark.slow

playwright = pytest.importorskip("playwright.sync_api", reason='needs Playwright: pip install ".[dev]"')
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium on the PATH")

ODD = "</script><b id=\"bold\">{{ 7 * 7 }}</b> & 'more' " + "long" * 30


@pytest.fixture(scope="module")
def site(tmp_path_factory, make_record):
    folder = tmp_path_factory.mktemp("leaderboard")
    records = [
        make_record("PPO", {"solo": 0.3, "2v3": 0.75}, seeds=5, training_steps=10_000_000),
        make_record("decoy", {"solo": 0.4, "2v3": 0.5, "8v6": 0.2}),
        make_record(ODD, {"2v3": 0.25}, training_steps=900, description=ODD),
        make_record("mocg", {ODD: 0.9}, side="pursuers", opponent=ODD),
        make_record(
            "mine", {"2v3": None}, training_steps=None, suite={"name": ODD, "version": None, "hash": "b"}
        ),
    ]
    return built(folder, records)


def built(folder, records):
    for index, record in enumerate(records):
        record.save(folder / f"{index}.json")
    outcome = CliRunner().invoke(main, ["leaderboard", str(folder), "--out", str(folder / "site")])
    assert outcome.exit_code == 0, outcome.output
    return (folder / "site" / "index.html").as_uri()


@pytest.fixture(scope="module")
def tab():
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(
            executable_path=CHROMIUM, args=["--host-resolver-rules=MAP * ~NOTFOUND"]
        )
        yield browser.new_page(offline=True)
        browser.close()


@pytest.fixture
def page(tab, site):
    """Every test also checks that the page asks for nothing and reports no error."""
    events = []
    listeners = {"request": lambda request: events.append(request.url)}
    listeners |= dict.fromkeys(("console", "pageerror"), lambda message: events.append(str(message)))
    for event, listener in listeners.items():
        tab.on(event, listener)
    tab.set_viewport_size({"width": 1280, "height": 900})
    tab.goto(site)
    yield tab
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert events[0] == site and all(
        event.startswith("file:") and event.endswith(".html") for event in events
    )


def sorted_by(table, heading):
    table.get_by_role("button", name=heading).click()
    return table.locator("tbody th").all_text_contents()


def test_tables_sort_by_value_with_gaps_last(page):
    overview, ranking = page.locator("#board-1 .overview"), page.locator("#board-1-2 .ranking")
    assert sorted_by(overview, "solo") == ["decoy", "PPO", ODD]
    assert sorted_by(overview, "solo") == ["PPO", "decoy", ODD]
    assert sorted_by(overview, "Entry") == [ODD, "decoy", "PPO"]
    assert sorted_by(ranking, "Training steps") == ["PPO", ODD, "decoy"]
    assert sorted_by(ranking, "Rank") == ["PPO", "decoy", ODD]


def test_names_stay_text(page):
    assert page.locator("#bold").count() == 0
    for place in (
        ".overview th",
        ".ranking th",
        ".lanes bdi",
        ".key bdi",
        "option",
        "h2",
        "h3",
        "code",
        "dd",
    ):
        assert any(ODD in text for text in page.locator(place).all_text_contents()), place


def test_suites_and_sides_have_boards_of_their_own(page):
    names = [
        board.locator(".overview tbody th").all_text_contents() for board in page.locator(".board").all()
    ]
    assert names == [["decoy", "PPO", ODD], ["mine"], ["mocg"]]
    assert "PPO does not beat the best script on solo (behind decoy)" in page.locator("#board-1").inner_text()


def test_an_entry_stands_where_it_belongs_between_floor_and_ceiling(page):
    band, dot = (page.locator(f"#board-1-2 {part}").first.bounding_box() for part in (".band", ".dot"))
    share = (dot["x"] + dot["width"] / 2 - band["x"]) / band["width"]
    assert share == pytest.approx((1.5 - 0.5) / (2.0 - 0.5), abs=0.01)


def test_each_seed_has_a_learning_curve(page):
    lines = page.locator("#board-1-2 .plot polyline")
    assert lines.count() == 6
    assert lines.first.get_attribute("points").endswith(" 100.0,25.00")  # all the steps, 1.5 arrivals of 2


def test_a_curve_from_another_track_is_shown_apart_with_its_map_and_opponent(page):
    assert page.locator("#board-1-1 .learning").count() == 0  # PPO plays solo, but learnt on 2v3.
    apart = page.locator("#board-1 > .learning")
    assert "PPO, on 2v3 against mocg" in apart.inner_text() and apart.locator(".ceiling").count() == 0


def test_the_scrubber_moves_the_game(page):
    replay = page.locator("#board-1-2 .replay")
    assert replay.locator("output").inner_text() == "Step 30 of 30: 1 arrived, 1 captured, 0 held, 0 free"
    replay.get_by_label("Step").fill("5")
    assert replay.locator("output").inner_text() == "Step 5 of 30: 0 arrived, 0 captured, 1 held, 1 free"
    ground, evader = (replay.locator(f".arena .{part}").bounding_box() for part in ("ground", "free"))
    x, y = (evader[at] + evader[size] / 2 - ground[at] for at, size in (("x", "width"), ("y", "height")))
    assert (20 * x / ground["width"], 10 - 10 * y / ground["height"]) == pytest.approx((4, 2), abs=0.1)


def test_evaders_are_numbered_and_those_that_leave_at_one_spot_both_show(page):
    arena = page.locator("#board-1-2 .arena")
    assert arena.locator("text").all_text_contents() == ["0", "1"]
    first, second = (arena.locator(part).bounding_box() for part in (".arrived", ".captured"))
    assert max(abs(first[axis] - second[axis]) for axis in "xy") > first["width"]


def test_after_back_the_menus_name_the_game_that_is_shown(page, tmp_path):
    replay = page.locator("#board-1-2 .replay")
    replay.get_by_label("Entry").select_option(label="decoy")
    replay.get_by_label("Game", exact=True).select_option("Game 1")
    (tmp_path / "away.html").write_text("<!doctype html><link rel=icon href=data:,>")
    page.goto((tmp_path / "away.html").as_uri())
    page.go_back()
    shown = "Game 1" if "of 20" in replay.locator("output").inner_text() else "Game 0"
    menus = [replay.get_by_label(label, exact=True).input_value() for label in ("Entry", "Game")]
    assert menus == {"Game 0": ["PPO", "Game 0"], "Game 1": ["decoy", "Game 1"]}[shown]


def test_a_table_that_goes_on_sideways_says_so(page):
    sign = page.locator("#board-1-2 .goes-on").first
    playwright.expect(sign).to_be_hidden()
    page.set_viewport_size({"width": 360, "height": 800})
    playwright.expect(sign).to_be_visible()


def test_the_league_has_a_heat_map_a_line_on_each_and_a_replay_against_each(page, make_record, tmp_path):
    scores = {"2v3": {"hunter": 0.1, ODD: 0.8}}
    page.goto(built(tmp_path, [make_record("decoy", scores, opponent="league")]))
    assert page.locator(".heat thead th").all_text_contents() == ["Entry", "hunter", ODD]
    assert page.locator(".heat .worst").all_text_contents() == ["0.10"]
    assert "held evaders flee" in page.locator(".cast").inner_text()
    assert f"v {ODD}" in page.locator("select.game option").all_text_contents()


def test_a_chosen_game_plays_to_its_end(page):
    replay = page.locator("#board-1-2 .replay")
    replay.get_by_label("Game", exact=True).select_option("Game 1")
    replay.get_by_label("Entry").select_option(label="decoy")
    replay.get_by_label("Step").fill("15")
    replay.get_by_role("button", name="Play").click()
    playwright.expect(replay.locator("output")).to_contain_text(
        "1 held, 1 free. Time ran out", timeout=60_000
    )
    assert replay.get_by_role("button").inner_text() == "Play"


@pytest.mark.parametrize("width", [320, 800, 1280])
def test_the_page_never_scrolls_sideways(page, width):
    page.set_viewport_size({"width": width, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= width
