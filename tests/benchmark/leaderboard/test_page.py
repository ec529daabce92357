"""The page, used in headless Chromium."""

import shutil

import numpy as np
import pytest
from click.testing import CliRunner

import ra_gym
from ra_gym.cli import main

playwright = pytest.importorskip("playwright.sync_api", reason='needs Playwright: pip install ".[dev]"')
expect = playwright.expect
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
pytestmark = [pytest.mark.slow, pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium on the PATH")]

ODD = "</script><b id=\"bold\">{{ 7 * 7 }}</b>  & 'more' #+%20 " + "long" * 30
REPOSITORY = "https://example.org/ra_gym"
LEAGUE, FULL = "views/full-test-evaders", "views/full-test-evaders-v-mocg"
WON = "Step 30 of 30: 1 arrived, 1 captured, 0 held, 0 free"


@pytest.fixture(scope="module")
def site(tmp_path_factory, make_record):
    def in_league(name, score, **changes):
        scores = {"2v3": {"hunter": score, ODD: 0.95}, "fog": {"hunter": 0.95, ODD: score}}
        return make_record(name, scores, opponent="league", **changes)

    learnt = {"access": "observation", "seeds": 5, "training_steps": 10_000_000}
    records = [
        in_league("net", 0.75, execution="linked", **learnt),
        in_league(ODD, 0.25, access="observation", training_steps=900, description=ODD),
        in_league("decoy", 0.5),
        in_league("planner", 0.9, access="simulator", games=2),
        make_record("PPO", {"solo": 0.3, "2v3": 0.75}, **learnt),
        make_record("decoy", {"solo": 0.4, "2v3": 0.5, "8v6": 0.2}),
        make_record("mocg", {ODD: 0.9}, side="pursuers", opponent=ODD),
        make_record("mine", {"2v3": None}, suite={"name": ODD, "version": None, "hash": "b"}),
    ]
    folder = tmp_path_factory.mktemp("leaderboard")
    for index, record in enumerate(records):
        record.save(folder / f"{index}.json")
    options = ["--out", str(folder / "site"), "--repository", REPOSITORY]
    outcome = CliRunner().invoke(main, ["leaderboard", str(folder), *options])
    assert outcome.exit_code == 0, outcome.output
    return folder / "site"


@pytest.fixture(scope="module")
def tab():
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(
            executable_path=CHROMIUM, args=["--host-resolver-rules=MAP * ~NOTFOUND"]
        )
        yield browser.new_page(offline=True)
        browser.close()


@pytest.fixture
def requests():
    return []


@pytest.fixture
def page(tab, site, requests):
    """Every test also checks that the page asks only for its own files, and reports no error."""
    errors = []
    listeners = {"request": lambda request: requests.append(request.url)}
    listeners |= dict.fromkeys(("console", "pageerror"), lambda message: errors.append(str(message)))
    for event, listener in listeners.items():
        tab.on(event, listener)
    tab.set_viewport_size({"width": 1280, "height": 900})
    tab.goto((site / "index.html").as_uri())
    yield tab
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert errors == [] and all(url.startswith(site.as_uri()) for url in requests)


@pytest.fixture
def track(page):
    page.locator(".cards a").first.click()
    expect(page.locator("output")).to_have_text(WON)
    return page


def sorted_by(table, heading):
    table.get_by_role("button", name=heading).click()
    return table.locator("tbody th").all_text_contents()


def shown(page):
    expect(page.locator(".story")).to_contain_text("This is")
    menus = page.locator(".replay option:checked").all_text_contents()
    return *menus, page.locator("output").inner_text().partition(":")[0]


def test_games_are_loaded_only_when_they_are_asked_for(page, requests):
    assert [url.rpartition("/")[2] for url in requests] == ["index.html"]
    page.locator(".cards a").first.click()
    assert shown(page) == ("net", "a win v hunter, its worst: start 0", "Step 30 of 30")
    assert sum(url.endswith(".js") for url in requests) == 1


def test_the_overview_names_each_scores_worst_opponent(page):
    assert page.locator(".overview tbody tr").first.locator(".name").all_text_contents() == [
        "v hunter",
        f"v {ODD}",
    ]


def test_sorting_keeps_samples_and_those_that_rank_apart_below_the_ranking(page):
    overview = page.locator(".overview")
    assert sorted_by(overview, "2v3") == ["net", "decoy", ODD, "planner"]
    assert sorted_by(overview, "fog") == ["net", ODD, "decoy", "planner"]
    assert sorted_by(overview, "fog") == [ODD, "net", "decoy", "planner"]
    assert sorted_by(overview, "Entry") == [ODD, "decoy", "net", "planner"]
    page.locator(".cards a").last.click()
    for heading in ("Arrivals", "Training steps", "Rank"):
        assert sorted_by(page.locator(".ranking"), heading) == ["net", ODD, "decoy", "planner"]
    assert sorted_by(page.locator(".heat"), "long") == ["net", ODD, "decoy‡", "planner‡*"]


def test_names_stay_text(page, site):
    places = {
        ".overview th",
        ".ranking th",
        ".heat th",
        ".lanes bdi",
        ".key bdi",
        "option",
        "h1",
        "code",
        "dd",
    }
    for path in site.rglob("*.html"):
        page.goto(path.as_uri())
        assert page.locator("#bold").count() == 0
        texts = page.evaluate(
            "all => all.map(place => [...document.querySelectorAll(place)].map(e => e.textContent).join())",
            sorted(places),
        )
        places -= {place for place, text in zip(sorted(places), texts, strict=True) if ODD in text}
        page.set_viewport_size({"width": 320, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= 320, path
    assert places == set()


def test_a_board_against_one_opponent_carries_a_warning(page, site):
    assert page.locator(".warning").count() == 0
    page.get_by_role("link", name="Evaders against MOCG").first.click()
    assert page.url == (site / f"{FULL}.html").as_uri()
    expect(page.locator(".warning")).to_contain_text("MOCG alone")
    page.locator(".cards a").first.click()
    expect(page.locator(".warning")).to_contain_text("MOCG alone")


def test_it_links_to_the_rules_the_paper_and_the_code(page):
    assert page.get_by_role("link", name="Code").get_attribute("href") == REPOSITORY
    assert "2403.06202" in page.get_by_role("link", name="Paper").get_attribute("href")
    page.get_by_role("link", name="Rules").click()
    expect(page.locator("#rules")).to_be_in_viewport()


def test_a_track_shows_counts_of_escapes_the_bounds_and_its_curves(track):
    assert "1.5 of 2" in track.locator(".ranking tbody tr").first.inner_text()
    band, dot = (track.locator(part).first.bounding_box() for part in (".band", ".dot"))
    share = (dot["x"] + dot["width"] / 2 - band["x"]) / band["width"]
    assert share == pytest.approx((1.5 - 0.5) / (2.0 - 0.5), abs=0.01)
    assert track.locator(".plot polyline").first.get_attribute("points").endswith(" 100,0")


def test_the_scrubber_moves_the_game(track):
    track.get_by_label("Step").fill("5")
    assert track.locator("output").inner_text() == "Step 5 of 30: 0 arrived, 0 captured, 1 held, 1 free"
    ground, evader = (track.locator(f".arena .{part}").bounding_box() for part in ("ground", "free"))
    x, y = (evader[at] + evader[size] / 2 - ground[at] for at, size in (("x", "width"), ("y", "height")))
    assert (20 * x / ground["width"], 10 - 10 * y / ground["height"]) == pytest.approx((4, 2), abs=0.1)


def test_it_says_which_evader_arrived_and_those_that_leave_at_one_spot_both_show(track):
    expect(track.locator(".story")).to_contain_text("Evader 0 arrived at step 30. Evader 1 was captured")
    assert track.locator(".arena text").all_text_contents() == ["0", "1"]
    first, second = (track.locator(f".arena {part}").bounding_box() for part in (".arrived", ".captured"))
    assert max(abs(first[axis] - second[axis]) for axis in "xy") > first["width"]


def test_a_loss_from_the_ranking_plays_to_its_end(track):
    track.get_by_role("row", name="decoy").get_by_role("link", name="a loss").click()
    expect(track.locator(".story")).to_contain_text("This is a loss")
    assert shown(track) == ("decoy", "a loss v hunter, its worst: start 1", "Step 20 of 20")
    expect(track.locator(".arena")).to_be_in_viewport(ratio=1)
    track.get_by_label("Step").fill("15")
    track.get_by_role("button", name="Play").click()
    expect(track.locator("output")).to_contain_text("Step 20 of 20", timeout=60_000)


def test_a_game_has_an_address_that_reload_and_back_keep(track, site):
    first = shown(track)
    track.get_by_label("Entry", exact=True).select_option(ODD)
    track.wait_for_url("**#entry=*")
    track.get_by_label("Game", exact=True).select_option(index=3)
    expect(track.locator(".story")).to_contain_text("a loss")
    track.get_by_label("Step").fill("7")
    chosen, address = shown(track), track.url
    assert chosen == (ODD, f"a loss v {ODD}: start 1", "Step 7 of 20")
    for leave_and_return in (
        track.reload,
        lambda: (track.goto((site / "index.html").as_uri()), track.go_back()),
    ):
        leave_and_return()
        assert shown(track) == chosen
    track.go_back()
    track.go_back()
    expect(track.get_by_label("Entry", exact=True)).to_have_value("net")
    assert shown(track) == first
    track.goto((site / "index.html").as_uri())
    track.goto(address)
    assert shown(track) == chosen
    expect(track.locator(".arena")).to_be_in_viewport()


@pytest.mark.parametrize("address", ["entry=gone&opponent=hunter&game=0", "entry=net&opponent=hunter&game=9"])
def test_an_address_of_a_game_that_is_not_there_opens_no_other(page, site, address):
    page.goto(f"{(site / f'{LEAGUE}_2v3.html').as_uri()}#{address}")
    expect(page.locator(".story")).to_contain_text("does not hold the game")
    assert page.locator(".arena *").count() == 0
    page.get_by_label("Game", exact=True).select_option(index=0)
    expect(page.locator("output")).to_have_text(WON)


def test_a_replay_has_every_goal_the_bodies_to_scale_and_the_twins(page, site):
    scenario = ra_gym.load_scenario("default").replace(
        goals=[
            [[1, 1], [2, 1], [2, 2], [1, 2]],
            [[17, 17], [19, 17], [19, 18], [18, 18], [18, 19], [17, 19]],
        ],
        pursuers={"body_radius": 0.2, "max_acceleration": 6.0, "capture_radius": 1.2},
        evaders={"body_radius": 0.3},
    )
    record = ra_gym.evaluate("decoy", scenario=scenario, games=2, workers=1, out=site / "robots" / "a.json")
    CliRunner().invoke(main, ["leaderboard", str(site / "robots"), "--out", str(site / "robots")])
    page.goto((site / "robots" / "index.html").as_uri())
    page.get_by_role("link", name="Watch a game").click()
    page.get_by_label("Step").fill("1")
    widths = page.evaluate(
        "parts => parts.map(part => document.querySelector(`.arena .${part}`).getBBox().width)",
        ["ground", "goal", "body.pursuers", "body.evaders"],
    )
    assert [20 * width / widths[0] for width in widths] == pytest.approx([20, 18, 0.4, 0.6], abs=0.01)
    assert page.locator(".arena .twin").count() == 2
    ((track, result),) = record.tracks.items()
    frame, played = result.samples[0].frames[3], record.recording(track, 0).frames
    assert frame.twins != frame.pursuers
    np.testing.assert_allclose(frame.twins, played[frame.step].twins, atol=0.01)
    shutil.rmtree(site / "robots")


def test_a_few_keys_reach_a_replay(page):
    for key in ("Tab", "Tab", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("output")).to_have_text(WON)
    for key in ("Tab", "Tab", "Tab"):
        page.keyboard.press(key)
    expect(page.get_by_role("button", name="Play")).to_be_focused()


def test_on_a_phone_the_first_screen_has_a_score_and_the_focus_never_hides(page):
    page.set_viewport_size({"width": 360, "height": 640})
    expect(page.locator(".score").first).to_be_in_viewport(ratio=1)
    page.locator(".cards a").first.click()
    expect(page.locator(".score")).to_be_in_viewport(ratio=1)
    expect(page.locator(".goes-on").first).to_be_visible()
    buttons = page.locator(".ranking thead button")
    buttons.last.focus()
    for _ in range(buttons.count() - 2):
        page.keyboard.press("Shift+Tab")
        fixed, focus = (page.locator(each).first.bounding_box() for each in (".ranking th", ":focus"))
        assert focus["x"] >= fixed["x"] + fixed["width"]


def test_no_table_overflows_a_wide_screen(track):
    track.set_viewport_size({"width": 1920, "height": 1080})
    assert track.locator(".scrolls").evaluate_all("all => all.map(e => e.scrollWidth - e.clientWidth)") == [
        0,
        0,
    ]
