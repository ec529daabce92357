import gzip
import json
from pathlib import Path

import pytest

from ra_gym.render import recording as module
from ra_gym.render.recording import Recording, unused_name

SAMPLE = Path(__file__).parents[1] / "samples" / "recording-v1.json.gz"


@pytest.fixture
def stored(staged, tmp_path):
    staged().save(tmp_path / "game.json")
    return json.loads((tmp_path / "game.json").read_text())


@pytest.mark.parametrize("name", ["game.json.gz", "GAME.JSON", "new folder/jeu é.JSON.GZ"])
def test_a_recording_comes_back_exactly(staged, tmp_path, name):
    recording = staged(1 / 3, 6e6)
    recording.save(tmp_path / name)
    loaded = Recording.load(tmp_path / name)
    assert loaded.frames == recording.frames
    assert (loaded.scenario, loaded.scenario.name) == (recording.scenario, "staged")


def test_the_stored_sample_of_version_1_opens():
    recording = Recording.load(SAMPLE)
    assert recording.summary == "65 steps, 1 arrived (floor 0, ceiling 2), 2 captured"
    assert len(list(recording.pictures((224, 160), every=1000))) == 2


def test_the_stored_sample_of_version_2_opens():
    recording = Recording.load(SAMPLE.with_name("recording-v2.json.gz"))
    assert any(any(frame.overridden) for frame in recording.frames)
    assert {len(frame.evader_facings) for frame in recording.frames} == {3}
    assert {len(frame.pursuers_see) + len(frame.evaders_see) for frame in recording.frames} == {5}
    ours, theirs = (next(recording.pictures((224, 160), follow=player)) for player in ("E0", "P1"))
    assert (ours != theirs).any()
    with pytest.raises(ValueError, match="P0 to P1 or E0 to E2"):
        next(recording.pictures(follow="E3"))


def test_only_a_recording_that_needs_it_has_version_2(staged, stored, tmp_path):
    assert (stored["version"], "overridden" in stored["frames"][0]) == (1, False)
    first, *rest = staged().frames
    frames = (first.model_copy(update={"overridden": (False, True, False, False)}), *rest)
    Recording(staged().scenario, frames).save(tmp_path / "new.json")
    assert json.loads((tmp_path / "new.json").read_text())["version"] == 2
    assert Recording.load(tmp_path / "new.json").frames == frames


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_was_unpacked_and_saved_by_an_editor_opens(staged, stored, tmp_path, encoding):
    path = tmp_path / "game.json.gz"
    path.write_text(json.dumps(stored, indent=2), encoding=encoding, newline="\r\n")
    assert Recording.load(path).frames == staged().frames


@pytest.mark.parametrize(
    ("where", "value", "message"),
    [
        (["version"], 4, "version 4, which is newer"),
        (["format"], "other", "not a recording"),
        (["frames"], [], "frames"),
        (["frames", 1, "evaders", 0, 0], float("nan"), r"frames\.1\.evaders"),
        (["frames", 1, "pursuers"], [[1, 1]], "frames.1: the scenario has 4 pursuers"),
        (["frames", 2, "status", 0], "asleep", r"frames\.2\.status"),
        (["frames", 2, "steps"], 0, "another game"),
        (["frames", 0, "arrival_ceiling"], 7, "cannot exceed"),
        (["frames", 0, "assignments", 0, "evader"], 6, "not in the game"),
        (["frames", 0, "assignments", 0, "pursuers"], [-1], "pursuers"),
        (["frames", 1, "overridden"], [True], "overridden: it needs 4 entries"),
        (["frames", 1, "evader_facings"], [[1, 0]], "evader_facings: it needs 6 entries"),
        (["frames", 1, "pursuers_see"], [[10]] * 4, "a sighting names a player"),
        (["scenario"], "default", "scenario"),
        (["scenario", "map"], "town.geojson", "may not name a file"),
        (["scenario", "dt"], 5, "dt"),
    ],
)
def test_a_wrong_field_is_named(stored, tmp_path, where, value, message):
    part = stored
    for key in where[:-1]:
        part = part[key]
    part[where[-1]] = value
    (tmp_path / "bad.json").write_text(json.dumps(stored))
    with pytest.raises(ValueError, match=f"bad.json: .*{message}"):
        Recording.load(tmp_path / "bad.json")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "not JSON"),
        (b"GIF89a\x80\x03", "not JSON"),
        (b"[" * 100_000, "nested too deeply"),
        (gzip.compress(b"{}" * 100)[:-9], "damaged"),
        (gzip.compress(b" " * 2**20) * 33, "limit of 32 MB"),
    ],
    ids=range(5),
)
def test_a_file_that_is_no_recording_is_refused(tmp_path, content, message):
    (tmp_path / "bad.json.gz").write_bytes(content)
    with pytest.raises(ValueError, match=message):
        Recording.load(tmp_path / "bad.json.gz")


def test_a_game_that_could_not_be_read_back_is_not_written(staged, tmp_path, monkeypatch):
    monkeypatch.setattr(module, "MAX_BYTES", 100)
    (tmp_path / "game.json").write_text("earlier")
    with pytest.raises(ValueError, match="too long"):
        staged().save(tmp_path / "game.json")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_a_name_that_is_taken_gets_a_number(tmp_path):
    for expected in ("v1.0.json.gz", "v1.0-2.json.gz", "v1.0-3.json.gz"):
        assert unused_name(tmp_path / "v1.0.json.gz").name == expected
        (tmp_path / expected).touch()
