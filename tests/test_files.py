import errno
import os
import shlex
from pathlib import Path

import pytest

from ra_gym.files import command_line, replacing


def test_a_full_disk_is_reported_with_the_file_and_the_old_one_stays(tmp_path):
    path = tmp_path / "mine.json"
    path.write_text("old")
    with pytest.raises(OSError, match=r"No space left.*mine\.json'") as raised, replacing(path) as draft:
        draft.write_text("ne")
        raise OSError(errno.ENOSPC, "No space left on device")
    assert raised.value.errno == errno.ENOSPC
    assert [(each, each.read_text()) for each in tmp_path.iterdir()] == [(path, "old")]


def test_an_error_about_another_file_keeps_its_name(tmp_path):
    with pytest.raises(FileNotFoundError, match="missing"), replacing(tmp_path / "mine.json"):
        (tmp_path / "missing").read_text()


def test_commands_use_the_quotes_that_every_shell_knows():
    words = ["ra-gym", Path("my runs/a"), "it's", "ppo-{track}-0", "a&b", ""]
    assert command_line(words) == 'ra-gym "my runs/a" "it\'s" "ppo-{track}-0" "a&b" ""'


def test_a_word_that_no_quotes_carry_everywhere_suits_this_system(monkeypatch):
    words = ["$HOME", 'say "a"', "50%", "my runs\\"]
    monkeypatch.setattr(os, "sep", "/")
    assert shlex.split(command_line(words)) == words and '"$' not in command_line(words)
    monkeypatch.setattr(os, "sep", "\\")
    line = command_line(words)
    monkeypatch.undo()
    assert line == r'"$HOME" "say ""a""" "50"^%"" "my runs\\"'
