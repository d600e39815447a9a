import json

import pytest
from support.maps import SITE

from uav_planner.formats import load_scenario


@pytest.fixture
def load(tmp_path):
    """Writes a file of text or bytes, and reads it as a scenario."""

    def write_and_load(content, name="sites.csv", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_scenario(tmp_path / name, **options)

    return write_and_load


@pytest.fixture
def read(load, tmp_path):
    def with_file(content, name="zones.json", *, key="zones", elevation="", **options):
        content = json.dumps(content) if isinstance(content, dict | list) else content
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        depot = f", elevation: {elevation}" if elevation else ""
        return load(f"{SITE % depot}{key}: {name}", "site.yaml", **options)

    return with_file
