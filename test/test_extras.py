"""The advice on a missing library works where it is given."""

import sys
import sysconfig

import pytest

from uav_planner.extras import install_line


@pytest.mark.parametrize(
    ("prefix", "apt", "line"),
    [
        ("/home/me/env", "python3-rasterio", "python -m pip install rasterio"),
        ("/usr", "python3-rasterio", "sudo apt install python3-rasterio"),
        ("/usr", None, "python -m pip install --user --break-system-packages rasterio"),
    ],
)
def test_it_suits_a_virtual_environment_and_the_systems_python(
    monkeypatch, tmp_path, prefix, apt, line
):
    (tmp_path / "EXTERNALLY-MANAGED").touch()
    monkeypatch.setattr(sysconfig, "get_path", lambda _name: tmp_path)
    for name, value in {"prefix": prefix, "base_prefix": "/usr", "executable": "python"}.items():
        monkeypatch.setattr(sys, name, value)
    assert install_line("rasterio", apt) == line
