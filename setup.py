"""Builds the ROS messages into the wheel, with the same CMakeLists.txt that colcon uses.

Where they cannot be built, the package installs without them and all but the ROS commands work.
"""

import os
import platform
import shutil
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

from setuptools import Command, Distribution, setup
from setuptools.command.build import build

ROOT = Path(__file__).parent.resolve()
GENERATED = "msg", "srv", "action"


def obstacle() -> str | None:
    """Why the messages cannot be built on this machine, or None."""
    libc, version = platform.libc_ver()
    has_wheels = (
        (sys.platform, platform.machine(), libc) == ("linux", "x86_64", "glibc")
        and tuple(map(int, version.split(".")[:2])) >= (2, 28)
        and sys.version_info < (3, 15)
    )
    if not has_wheels:
        return "there are no ROS wheels for this platform"
    if not shutil.which((os.environ.get("CXX") or "c++").split()[0]):
        return "there is no C++ compiler"
    return None


def run_cmake(work: Path, stage: Path) -> None:
    generators = find_spec("ament_package")
    if generators is None:
        raise OSError("the packages in cmake/generators.txt are not installed")
    prefix = Path(generators.origin).parents[4]
    environment = os.environ | {
        "AMENT_PREFIX_PATH": str(prefix),
        "CMAKE_PREFIX_PATH": str(prefix),
        "PATH": f"{prefix / 'bin'}{os.pathsep}{os.environ.get('PATH', '')}",
    }
    options = [
        "-GNinja",
        "-DBUILD_TESTING=OFF",
        "-DMESSAGES_ONLY=ON",
        f"-DCMAKE_INSTALL_PREFIX={stage}",
        f"-DPython3_EXECUTABLE={sys.executable}",
    ]
    for arguments in (["-S", ROOT, "-B", work, *options], ["--build", work, "-t", "install"]):
        subprocess.run(["cmake", *arguments], env=environment, check=True)


class BuildMessages(Command):
    """Puts the interfaces in the package, and their libraries and index in the data files."""

    editable_mode = False

    def initialize_options(self) -> None:
        self.build_lib = self.build_temp = None

    def finalize_options(self) -> None:
        self.set_undefined_options("build", ("build_lib",) * 2, ("build_temp",) * 2)

    def run(self) -> None:
        stage = Path(self.build_temp).resolve() / "stage"
        package = (ROOT if self.editable_mode else Path(self.build_lib)) / "uav_planner"
        for stale in (stage, *(package / kind for kind in GENERATED)):
            shutil.rmtree(stale, ignore_errors=True)
        try:
            if reason := obstacle():
                raise OSError(reason)
            with tempfile.TemporaryDirectory() as work:
                run_cmake(Path(work), stage)
        except (OSError, subprocess.CalledProcessError) as error:
            self.warn(f"installing without the ROS messages: {error}")
            return
        generated = next(stage.glob("**/*-packages/uav_planner"))
        for kind in GENERATED:
            shutil.copytree(generated / kind, package / kind, ignore=shutil.ignore_patterns("*.c"))
        for extension in generated.glob("*.so"):
            shutil.copy(extension, package)
        # The ROS wheels put <prefix>/lib on the library path, and keep their own libraries there.
        for pattern in ("lib/*.so", "lib/uav_planner/*", "share/**/*", "include/**/*"):
            for path in filter(Path.is_file, stage.glob(pattern)):
                folder = str(path.parent.relative_to(stage))
                self.distribution.data_files.append((folder, [str(path)]))


class Build(build):
    sub_commands = [*build.sub_commands, ("build_messages", None)]  # noqa: RUF012


class PlatformDistribution(Distribution):
    def has_ext_modules(self) -> bool:
        return obstacle() is None

    def has_data(self) -> bool:
        # An editable install leaves the data files out unless this answers.
        return True


setup(
    cmdclass={"build": Build, "build_messages": BuildMessages},
    distclass=PlatformDistribution,
    data_files=[("share/ament_index/resource_index/packages", ["resource/uav_planner"])],
    setup_requires=[] if obstacle() else (ROOT / "cmake/generators.txt").read_text().split(),
)
