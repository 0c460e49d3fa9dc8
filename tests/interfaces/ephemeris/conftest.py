import pytest


@pytest.fixture
def saved(tmp_path):
    """Writes text to a file, and gives its path."""

    def save(text, encoding="utf-8"):
        path = tmp_path / "orbit.txt"
        path.write_bytes(text.encode(encoding))
        return path

    return save
