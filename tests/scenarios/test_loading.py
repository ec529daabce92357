"""Scenario files as people save them, and wrong ones."""

import json

import pytest

from ra_gym import ScenarioError, load_scenario

CLEAN = """\
version: 1
arena: [[0, 0], [20, 0], [20, 20], [0, 20]]
obstacles:
  - [[4, 4], [7, 4], [7, 6], [4, 6]]
goal: [[9, 9], [12, 9], [12, 12], [9, 12]]
pursuers: {count: 2, speed: 1.5, capture_radius: 0.45}
evaders: {count: 3, speed: 1.0}  # café
dt: 0.1
max_steps: 400
"""
GOAL = "[[9, 9], [12, 9], [12, 12], [9, 12]]"
ALIAS_BOMB = "a0: &a0 [1, 1]\n" + "".join(
    f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}, *a{n}, *a{n}]\n" for n in range(25)
)
MERGE_BOMB = "a0: &a0 {x: 1}\n" + "".join(f"a{n + 1}: &a{n + 1} {{<<: [*a{n}, *a{n}]}}\n" for n in range(60))
ALIAS_CHAIN = "a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(100))


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(encoding, line_end, saved, fields):
    for name, text in [("A.YML", CLEAN), ("A.JSON", json.dumps(fields, indent="\t"))]:
        assert load_scenario(saved(name, text.replace("\n", line_end).encode(encoding))) == load_scenario(
            fields
        )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("credit", ["é", "© Straße, 5 m²", "“Ærø” – €5", "Ã la mode"])
def test_accents_are_kept(credit, encoding, saved):
    for padding in ("", " "):  # Bytes of even length could be UTF-16.
        path = saved("a.yaml", f"{CLEAN}credit: {credit}{padding}".encode(encoding))
        assert load_scenario(path).arena.credit == credit


@pytest.mark.parametrize(("comment", "encoding"), [("東京、地図。", "cp932"), ("Łódź ť", "cp1250")])
def test_a_comment_may_be_in_any_code_page(comment, encoding, saved, fields):
    assert load_scenario(saved("a.yaml", CLEAN.replace("café", comment).encode(encoding))) == load_scenario(
        fields
    )


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("0.1", "1e-1"),
        ("0.1", "'0.1'"),
        ("0.1", ".1"),
        ("0.1", "!!float 0.1"),
        ("0.1", ""),
        ("400", "0400"),
        ("400", "4e2"),
        ("count: 2", 'count: "2.0"'),
        ("[20, 0]", '["20", "-0", 7]'),
        ("version: 1", '---\nversion: "1"'),
        ("version: 1\n", ""),
        ("400\n", "400\n---\n"),
        ("  - ", "\xa0\xa0- "),
        ("[0, 20]]", "[0, 20], [0, 10], [0, 0]]"),
        ("{count: 3, speed: 1.0}", "{<<: {count: 3, speed: 2}, speed: 1}"),
        ("count: 3, speed: 1.0", "speed: [&v 1, *v, *v]"),
    ],
)
def test_other_spellings_give_the_same_scenario(old, new, saved, fields):
    assert old in CLEAN
    assert load_scenario(saved("a.yaml", CLEAN.replace(old, new))) == load_scenario(fields)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("obstacles", "obstacels", "unknown key 'obstacels'. Did you mean 'obstacles'"),
        ("goal", "Goal", "Did you mean 'goal'"),
        ("capture_radius", "radius", "key 'pursuers.radius'. Did you mean 'pursuers.capture_radius'"),
        ("dt: 0.1", "speed: 2", "Did you mean 'pursuers.speed' or 'evaders.speed'"),
        ("count: 2", "count:2", "space after the colon"),
        ("dt: 0.1", "dt: 0.1\ndt: 0.05", "line 9: the key 'dt' is repeated from line 8"),
        ("count: 3", "count: 3, count: 4", "'count' is repeated"),
        ("version: 1", "version: 3\nnovelty: 1", "version 3, which is newer .* upgrade"),
        (f"goal: {GOAL}", "", "goal: this key is missing"),
        ("count: 3, ", "", r"evaders\.count: this key is missing"),
        ("{count: 3, speed: 1.0}", "3", "evaders: expected keys"),
        ("dt: 0.1", "map: a.wkt", "map: it takes the place of arena"),
        ("dt: 0.1", "crs: EPSG:4326", "crs: a scenario is planar"),
        (GOAL, "[[9, 9], [12, 12], [12, 9], [9, 12]]", "goal: .*list the corners in order"),
        (GOAL, "[[5, 5], [6, 5], [6, 6]]", "goal: lies on an obstacle or outside the arena, near"),
        (GOAL, "[[20, 9], [22, 9], [22, 12]]", "goal: lies on an obstacle or outside the arena"),
        (GOAL, "[[9, 9], [10, 10], [11, 11]]", "goal: the polygon has no area"),
        ("[7, 6]", "[7]", "obstacles: obstacle 1: point 3 must be a pair"),
        ("[7, 6]", "[7, nan]", "obstacles: obstacle 1: .*finite"),
        ("[[4, 4], [7, 4], [7, 6], [4, 6]]", "[[-1, -1], [99, -1], [-1, 99]]", "no free space"),
        ("0.1", "0.2", "dt: 0.2 is too large.*the largest dt is 0.1"),
        ("0.1", "0,1", "dt: .*write decimals with a point"),
        ("1.5", "1,5", "'pursuers.5'. Write decimals with a point"),
        ("0.1", "1e-30", "out of scale"),
        ("0.45", "0", r"pursuers\.capture_radius: must be above 0.*step rule"),
        ("1.0", "-1", r"evaders\.speed: must be above 0"),
        ("1.0", "yes", r"evaders\.speed: expected a number"),
        ("1.5", "[1, 2, 3]", r"pursuers\.speed: has 3 entries for a count of 2"),
        ("count: 2", "count: 65", r"pursuers\.count: .*limit of 64"),
        ("count: 2", "count: 2.5", "whole number"),
        ("count: 3", "positions: [[5, 5]]", r"evaders\.positions: \[5.0, 5.0\] lies inside a wall"),
        ("count: 3", "positions: [[9, 10]]", "touches the goal"),
        ("count: 2", "positions: [[21, 5]]", "outside the arena"),
        ("count: 3", "count: 3, min_goal_distance: 13", "the farthest is 12.7"),
        ("  - ", "\t- ", "line 4: indent with spaces"),
        ("[0, 20]]", "[0, 20]", "not valid YAML.*from line 2"),
        ("0.1", "!!python/object/apply:os.getcwd []", "line 8: remove the tag"),
        ("0.1", "&loop [*loop]", "names no finished anchor"),
        ("dt", "---\ndt", "several documents"),
    ],
)
def test_a_wrong_file_gets_one_line_with_the_file_the_field_and_the_cause(old, new, message, saved):
    assert old in CLEAN
    path = saved("mine.yaml", CLEAN.replace(old, new))
    with pytest.raises(ScenarioError, match=message) as caught:
        load_scenario(path)
    assert str(caught.value).startswith(f"{path}: ")
    assert "\n" not in str(caught.value)


REFUSED = {
    "aliases.yaml": (ALIAS_BOMB, "aliases written out"),
    "merges.yaml": (MERGE_BOMB, "aliases written out"),
    "chain.yaml": (ALIAS_CHAIN, "nested deeper"),
    "deep.yaml": ("a: " + "[" * 500_000, "nested deeper"),
    "deep.json": ("[" * 500_000, "nested deeper"),
    "large.yaml": (CLEAN + "#" * 2**22, "limit of 4 MB"),
    "digits.json": ('{"dt": ' + "9" * 10_000 + "}", "too many digits"),
    "repeat.json": ('{"dt": 1, "dt": 2}', "'dt' is repeated"),
    "comma.json": ('{"dt": 1,\n}', "not valid JSON.*no comma before"),
    "comment.json": ('{"dt": 1 // s\n}', "line 1, column 10.*no comments"),
    "empty.yaml": ("# nothing\n", "empty"),
    "pasted.yaml": (f"```yaml\n{CLEAN}```", "line 1: not valid YAML"),
    "list.yaml": ("- 1", "expected keys"),
    "archive.yaml": (b"PK\x03\x04\x14\0\0\0", "not text"),
    "town.geojson": ("{}", "import-map"),
    "town.json": ('{"type": "FeatureCollection", "features": []}', "import-map"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_files_beyond_the_limits_or_of_another_kind_are_refused(name, saved):
    content, message = REFUSED[name]
    with pytest.raises(ScenarioError, match=message):
        load_scenario(saved(name, content))


def test_what_is_no_scenario_is_refused(tmp_path):
    for source, message in [
        ("defualt", "Did you mean 'default'"),
        ("absent.yaml", "absent.yaml: there is no such file"),
        (tmp_path, "not a file"),
        (3, "a name, a path, a dict or a Scenario"),
    ]:
        with pytest.raises(ScenarioError, match=message):
            load_scenario(source)


@pytest.mark.parametrize("field", ["maps/a.wkt", r"maps\a.wkt", "{file: maps/a.wkt, polygons: free}"])
def test_a_map_is_found_beside_its_scenario(field, saved, fields):
    saved("maps/a.wkt", load_scenario(fields).arena.outline.wkt)
    path = saved("a.yaml", f"map: {field}\n" + CLEAN[CLEAN.index("goal") :])
    assert load_scenario(path) == load_scenario(fields)
