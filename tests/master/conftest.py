import pytest


@pytest.fixture(autouse=True)
def no_illegal_calls(tmp_path, monkeypatch):
    """The probe FMUs enforce the standard's call order, and write down each call that they refuse."""
    log = tmp_path / "illegal.txt"
    monkeypatch.setenv("PROBE_ILLEGAL", str(log))
    yield
    assert not log.exists(), log.read_text()


@pytest.fixture
def trace(tmp_path, monkeypatch):
    """The folder in which each probe lists the steps that it was asked for."""
    monkeypatch.setenv("PROBE_TRACE", str(tmp_path))
    return tmp_path
