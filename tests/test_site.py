"""The manual builds strictly, so that a broken link fails, and its site works with no network."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from ra_gym.cli import COMMANDS
from tests.test_public_api import public_objects

ROOT = Path(__file__).parents[1]
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")


@pytest.mark.slow
def test_the_site_builds_has_the_whole_reference_and_is_searched_offline(tmp_path):
    """One test, so that the site is built once however the tests are shared out."""
    build = [sys.executable, "-m", "mkdocs", "build", "--site-dir", tmp_path]
    built = subprocess.run(build, cwd=ROOT, capture_output=True, text=True, check=False)
    assert built.returncode == 0, built.stderr

    documented = set(re.findall(r'<h3 id="([\w.]+)"', text_of(tmp_path / "docs/reference/python.html")))
    assert {name for name in public_objects() if "reach_avoid_v0" not in name} - documented == set()
    commands = text_of(tmp_path / "docs/reference/commands.html")
    assert [name for name in COMMANDS if f"Usage: ra-gym {name} " not in commands] == []
    for page in tmp_path.rglob("*.html"):  # MkDocs does not check what is written in HTML.
        for link in re.findall(r'<img[^>]* src="([^"]+)"|<a href="([^"]+)" download', text_of(page)):
            assert (page.parent / "".join(link)).is_file(), (page, link)

    if CHROMIUM is None:
        pytest.skip("the search needs Chromium")
    with sync_playwright() as driver:
        browser = driver.chromium.launch(
            executable_path=CHROMIUM, args=["--host-resolver-rules=MAP * ~NOTFOUND"]
        )
        tab, requests = browser.new_page(offline=True), []
        tab.on("request", lambda request: requests.append(request.url))
        tab.goto((tmp_path / "docs/concepts/game.html").as_uri())
        search = tab.get_by_role("textbox", name="Search")
        search.click()
        expect(tab.locator(".md-search-result__meta")).to_have_text("Type to start searching", timeout=60_000)
        search.press_sequentially("radio_range")
        expect(tab.locator('.md-search-result a[href*="guides/senses.html"]').first).to_be_visible(
            timeout=60_000
        )
        assert [url for url in requests if not url.startswith(("file:", "data:"))] == []


def text_of(page):
    return page.read_text(encoding="utf-8")
