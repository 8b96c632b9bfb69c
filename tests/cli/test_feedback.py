"""Progress in a log."""

import threading

from posir_cli.cli import feedback


def test_work_shows_itself_before_any_step_is_done(monkeypatch):
    said, heard = [], threading.Semaphore(0)
    monkeypatch.setattr(feedback, "say", lambda line: (said.append(line), heard.release()))
    monkeypatch.setattr(feedback, "_BAR_AFTER", 0.01)
    monkeypatch.setattr(feedback, "_LINE_AFTER", 0.0)
    voice = feedback.Feedback(quiet=False)
    with voice.pulse():
        assert heard.acquire(timeout=60)
        with voice.task("Preparing", 32, ""):
            while "Preparing: under way" not in said:
                assert heard.acquire(timeout=60)
    assert said[0].startswith("Working")
