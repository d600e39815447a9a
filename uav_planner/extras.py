"""Advice on installing an optional library, to suit the Python that is running."""

import sys
import sysconfig
from pathlib import Path


def install_line(package: str, apt: str | None = None) -> str:
    """The command that installs it. `apt` is its Debian and Ubuntu package, if it has one."""
    if sys.prefix != sys.base_prefix:
        return f"{sys.executable} -m pip install {package}"
    # A colcon workspace runs on the system's Python, where pip may refuse to install.
    if apt and sys.prefix == "/usr":
        return f"sudo apt install {apt}"
    is_managed = Path(sysconfig.get_path("stdlib"), "EXTERNALLY-MANAGED").exists()
    options = "--user --break-system-packages " if is_managed else ""
    return f"{sys.executable} -m pip install {options}{package}"
