import pytest


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working directory."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def small_blocks(monkeypatch):
    """Files are read a few lines at a time, so that small tables have many blocks."""
    monkeypatch.setattr("batchstat.formats.text.CHUNK_BYTES", 64)
    monkeypatch.setattr("batchstat.formats.tables.table._LONG_ROWS", 16)


@pytest.fixture(params=[False, True], ids=["whole", "in blocks"])
def any_blocks(request):
    if request.param:
        request.getfixturevalue("small_blocks")


@pytest.fixture(autouse=True)
def outside_github(monkeypatch):
    monkeypatch.delenv("GITHUB_ACTIONS", raising=False)
    monkeypatch.delenv("GITHUB_WORKSPACE", raising=False)
