import io
import sys

from ra_gym.geometry import progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


def shown(monkeypatch, stream):
    monkeypatch.setattr(sys, "stderr", stream)
    with progress.progress_bar(1000, " games", mininterval=0) as bar:
        for _ in range(1000):
            bar.update()
    return stream.getvalue()


def test_a_terminal_gets_a_bar_and_a_log_gets_a_few_plain_lines(monkeypatch):
    assert shown(monkeypatch, Terminal()).count("\r") > 1000
    first, last, _ = shown(monkeypatch, io.StringIO()).split("\n")
    assert first.startswith("0% 0/1000") and last.startswith("100% 1000/1000")
    monkeypatch.setattr(progress, "LOG_SECONDS", 0)
    log = shown(monkeypatch, io.StringIO())
    assert "\n50% 500/1000" in log and "\r" not in log
