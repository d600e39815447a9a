"""The package builds and runs outside the checkout: with colcon, from a wheel, and from git."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support.console import serves_the_page, watched

from uav_planner import jit
from uav_planner.solve import warm_up

pytestmark = pytest.mark.timeout(900)  # each compiles the messages, beside other tests

ROOT, BIN = Path(__file__).parents[1], Path(sys.executable).parent
SCENARIO = "requests: [{id: a, x: 20, y: 0, service_time: 1}]"
# Nothing of this environment's own ROS may reach the one under test. Compiling is tested elsewhere.
CLEAN = {
    name: value
    for name, value in os.environ.items()
    if name
    not in ("_ROS_WHEELS_BOOTSTRAP_COMPLETE", "LD_LIBRARY_PATH", "PYTHONPATH", "AMENT_PREFIX_PATH")
} | {"NUMBA_DISABLE_JIT": "1", "UV_BUILD_CONSTRAINT": str(ROOT / "constraints.txt")}


def run(*command, cwd, check=True, **environment):
    result = subprocess.run(
        command, cwd=cwd, env=CLEAN | environment, capture_output=True, text=True
    )
    assert not check or result.returncode == 0, result.stdout + result.stderr
    return result


@pytest.fixture
def compiled():
    """Variables that turn numba on and log its cache, which the checkout has filled."""
    warm_up()
    return {"NUMBA_DISABLE_JIT": "0", "NUMBA_DEBUG_CACHE": "1"} if jit.COMPILED else {}


def compiled_nothing(log):
    return not jit.COMPILED or ("[cache] data loaded" in log and "[cache] data saved" not in log)


@pytest.fixture
def source(tmp_path):
    """A copy of the sources, with nothing that was built."""
    built = shutil.ignore_patterns(
        ".*", "*.so", "*.egg-info", "__pycache__", "build", "install", "log"
    )
    copy = shutil.copytree(ROOT, tmp_path / "src" / "uav_planner", ignore=built)
    for generated in ("msg", "srv", "action"):
        shutil.rmtree(copy / "uav_planner" / generated, ignore_errors=True)
    (tmp_path / "site.yaml").write_text(SCENARIO)
    return copy


def install(folder, *requirements, **environment):
    run(BIN / "uv", "venv", "--python", sys.executable, "env", cwd=folder)
    pins = "--constraint", ROOT / "constraints.txt"
    run(
        BIN / "uv",
        "pip",
        "install",
        "--python",
        "env",
        *pins,
        *requirements,
        cwd=folder,
        **environment,
    )
    return folder / "env" / "bin"


def flies(*command, cwd, **environment):
    assert (
        "7 of 7"
        in run(*command, "plan", "paper", "--algorithm", "dp", cwd=cwd, **environment).stdout
    )
    place = {"cwd": cwd, "env": CLEAN | environment}
    with watched(*command, "sim", "site.yaml", "--web", 0, "--speedup", 20, **place) as sim:
        assert serves_the_page(sim.url)
        is_served = any("a: served on time" in line for line in sim.stdout)
    assert sim.returncode == 0, sim.output
    return is_served


@pytest.fixture
def repository(source):
    """Only what git keeps of the sources."""
    identity = "-c", "user.name=test", "-c", "user.email=test@example.invalid"
    for arguments in (["init"], ["add", "."], [*identity, "commit", "-m", "Add everything"]):
        run("git", *arguments, cwd=source)
    run("git", "clean", "-dfx", cwd=source)
    return source


def test_from_a_wheel_built_from_the_source_archive_of_a_clone(repository, tmp_path, compiled):
    options = "--python", sys.executable, "--out-dir", tmp_path / "dist"
    run(BIN / "uv", "build", *options, cwd=repository)
    shutil.rmtree(repository)
    (wheel,) = (tmp_path / "dist").glob("*.whl")
    scripts = install(tmp_path, f"{wheel}[ros]")
    assert flies(scripts / "uav-planner", cwd=tmp_path)
    code = "from uav_planner.solve import warm_up; warm_up()"
    started = run(scripts / "python", "-c", code, cwd=tmp_path, **compiled)
    assert compiled_nothing(started.stdout) and "Compiling" not in started.stderr


@pytest.mark.parametrize(
    ("extra", "missing"), [("[ros]", "messages are not built"), ("", "needs ROS 2")]
)
def test_from_a_git_url_without_a_compiler_plan_works_and_sim_says_what_is_missing(
    repository, tmp_path, extra, missing
):
    requirement = f"uav_planner{extra} @ git+{repository.as_uri()}"
    scripts = install(tmp_path, requirement, CXX="no-such-compiler")
    assert "1 of 1 served" in run(scripts / "uav-planner", "plan", "site.yaml", cwd=tmp_path).stdout
    for command in (
        [scripts / "uav-planner", "sim"],
        [scripts / "python", "-m", "uav_planner.nodes.planner"],
    ):
        result = run(*command, cwd=tmp_path, check=False)
        assert (result.returncode, result.stderr.count("\n")) == (2, 1)
        assert missing in result.stderr


def test_colcon_builds_it_and_another_package_uses_the_messages(source, tmp_path, compiled):
    other = tmp_path / "src" / "other"
    other.mkdir()
    (other / "package.xml").write_text(
        '<package format="3"><name>other</name><version>0.0.0</version>'
        "<description>A user</description>"
        '<maintainer email="test@example.invalid">test</maintainer><license>Apache-2.0</license>'
        "<depend>uav_planner</depend><export><build_type>cmake</build_type></export></package>"
    )
    (other / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.20)\nproject(other)\nfind_package(uav_planner REQUIRED)\n"
        'execute_process(COMMAND python3 -c "from uav_planner.msg import FlightPlan; '
        'FlightPlan.__import_type_support__()" COMMAND_ERROR_IS_FATAL ANY)\ninstall(CODE "")\n'
    )
    needs = (
        "--requirement",
        source / "cmake/generators.txt",
        "--requirement",
        source / "pyproject.toml",
    )
    scripts = install(tmp_path, *needs, "colcon-common-extensions", "pytest", "pyproj")
    prefix = str(scripts.parent)
    underlay = {
        "AMENT_PREFIX_PATH": prefix,
        "CMAKE_PREFIX_PATH": prefix,
        "PATH": f"{scripts}:{os.environ['PATH']}",
    }
    before = (source / "uav_planner" / "__init__.py").read_text()
    # Both kinds of install come from one build folder, so the messages are compiled only once.
    for options in (["--symlink-install"], ["--cmake-clean-cache"]):
        shutil.rmtree(tmp_path / "install", ignore_errors=True)
        build = "colcon", "build", "--base-paths", "src", *options
        run(*build, cwd=tmp_path, **underlay, **compiled)
        logs = tmp_path / "log/latest_build/uav_planner"
        assert compiled_nothing((logs / "stdout.log").read_text())
        assert "solver" not in (logs / "stderr.log").read_text()
        assert not list(source.rglob("*.pyc"))
        assert (source / "uav_planner" / "__init__.py").read_text() == before
        installed = tmp_path / "install/uav_planner"
        assert os.access(installed / "lib/uav_planner/planner", os.X_OK)
        assert (installed / "share/uav_planner/config/params.yaml").exists()
        launch_file = installed / "share/uav_planner/launch/sim.launch.py"
        assert launch_file.exists() and launch_file.is_symlink() == ("--symlink-install" in options)
        sourced = "bash", "-c", 'source install/setup.bash && exec uav-planner "$@"', "-"
        assert flies(*sourced, cwd=tmp_path, **underlay)
    (tmp_path / "broken").mkdir()
    (tmp_path / "broken/numba.py").write_text("raise ImportError('numba is broken')")
    again = "cmake", "--install", "build/uav_planner"
    result = run(*again, cwd=tmp_path, PYTHONPATH=str(tmp_path / "broken"), **underlay)
    assert "could not be compiled: ImportError: numba is broken" in result.stderr
    one_folder = "--packages-select", "uav_planner", "--ctest-args", "-R", "formats"
    run("colcon", "test", "--base-paths", "src", *one_folder, cwd=tmp_path, **underlay)
    summary = run("colcon", "test-result", cwd=tmp_path, **underlay).stdout
    assert int(re.search(r"(\d+) tests, 0 errors, 0 failures", summary)[1]) > 50
