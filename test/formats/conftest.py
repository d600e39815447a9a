import pytest

from uav_planner.formats import load_scenario


@pytest.fixture
def load(tmp_path):
    """Writes a file of text or bytes, and reads it as a scenario."""

    def write_and_load(content, name="sites.csv", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_scenario(tmp_path / name, **options)

    return write_and_load
