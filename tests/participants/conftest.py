import pytest


@pytest.fixture
def write(tmp_path):
    """Writes a package of `support.suppliers` as an FMU."""
    return lambda package, name="Lag.fmu": package.write(tmp_path / name)


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    """The folder that FMUs are unpacked in."""
    folder = tmp_path / "temporary földer 100%"
    folder.mkdir()
    monkeypatch.setenv("WETEND_TEMP", str(folder))
    return folder
