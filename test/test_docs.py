"""The manual's examples run, and its tables match the running nodes."""

import re
import shlex
from dataclasses import fields
from pathlib import Path

import pytest
import yaml
from rcl_interfaces.srv import DescribeParameters, GetParameters, ListParameters
from rclpy.parameter import parameter_value_to_python
from support.radio import free_port
from support.surface import RELEASES

from uav_planner.cli.main import parse
from uav_planner.formats import load_scenario, load_vehicle
from uav_planner.model import Vehicle

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PARAMETER_FILE = yaml.safe_load((ROOT / "config/params.yaml").read_text())
BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
WITH_EXAMPLES = [
    p for p in PAGES if re.search(r"^(uav-planner plan|```python)", p.read_text(), re.M)
]


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_the_examples_run(page, cli, tmp_path, monkeypatch):
    """`sim`, `reproduce` and `calibrate` are slow or need data, so here they are only parsed."""
    monkeypatch.chdir(tmp_path)
    for language, name, text in BLOCK.findall(page.read_text()):
        if name:
            Path(name).write_text(text)
        if language == "yaml":
            assert (load_scenario if "requests" in text else load_vehicle)(name)
        elif language == "python":
            exec(text, {})
        for line in re.findall(r"^uav-planner (.*)", text, re.MULTILINE):
            if line.startswith("plan"):
                status, _, errors = cli(*shlex.split(line))
                assert status == 0, errors
            else:
                assert parse(shlex.split(line)).run


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", page.read_text()):
        assert (page.parent / target).exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings]


def test_every_vehicle_key_is_listed():
    text = (ROOT / "docs/vehicles.md").read_text()
    assert [field.name for field in fields(Vehicle) if f"`{field.name}`" not in text] == []


def documented_parameters(node):
    """Each name, and whether it is marked as changeable."""
    found = {}
    for section in (ROOT / "docs/ros.md").read_text().split("\n### ")[1:]:
        if node in section.partition("\n")[0].split(", "):
            cells = "".join(re.findall(r"^\| (`.*?) \|", section.partition("\n## ")[0], re.M))
            found |= {name: bool(star) for name, star in re.findall(r"`(\w+)`(\*?)", cells)}
    return found


def test_the_parameter_file_names_every_parameter():
    """Those that a launch file or a scenario sets are there as comments."""
    text = (ROOT / "config/params.yaml").read_text()
    sections = yaml.safe_load(re.sub(r"# (?=\w+: )", "", text))
    for node in ("planner", "dispatcher", "mock_uav", "mavlink_bridge"):
        own = sections[f"/**/{node}"]["ros__parameters"].keys()
        shared = sections["/**"]["ros__parameters"].keys()
        shared |= (
            sections["/**/planner"]["ros__parameters"].keys() if node == "dispatcher" else set()
        )
        assert own <= documented_parameters(node).keys() <= own | shared


def test_the_documented_topics_and_parameters_are_the_nodes_and_include_the_released(ros):
    own = {"planner": {}, "mock_uav": {}, "request_player": {}, "console": {"port": 0}}
    own["dispatcher"] = {"scenario": "fleet"}
    own["mavlink_bridge"] = {"connection": f"udpin:127.0.0.1:{free_port()}"}
    for node, parameters in own.items():
        ros.start(node, **parameters)
    for node in own:
        names = set(ros.call(ListParameters, f"{node}/list_parameters").result.names)
        names -= {"use_sim_time", "start_type_description_service"}
        described = ros.call(DescribeParameters, f"{node}/describe_parameters", names=list(names))
        assert {d.name: not d.read_only for d in described.descriptors} == documented_parameters(
            node
        )
        assert all(names >= set(old["parameters"].get(node, ())) for old in RELEASES.values())
        assert all(descriptor.description for descriptor in described.descriptors)
        in_file = PARAMETER_FILE.get(f"/**/{node}", {}).get("ros__parameters", {})
        defaults = ros.call(GetParameters, f"{node}/get_parameters", names=list(in_file)).values
        assert list(map(parameter_value_to_python, defaults)) == list(in_file.values())

    rows = re.findall(
        r"^\| `([/\w]+)` \| `(\w+)` \| (hears|publishes)", (ROOT / "docs/ros.md").read_text(), re.M
    )
    queries = {
        "hears": ros.node.get_subscriber_names_and_types_by_node,
        "publishes": ros.node.get_publisher_names_and_types_by_node,
    }

    def running():
        return {
            (topic.removeprefix(f"{ros.namespace}/"), types[0].rpartition("/")[2], way)
            for way, query in queries.items()
            for topic, types in query("planner", ros.namespace)
            if topic not in ("/rosout", "/parameter_events", "/tf", "/tf_static")
            if "/_action/" not in topic
        }

    ros.diagnostic()
    ros.until(lambda: len(running()) >= len(rows))
    released = {tuple(row) for old in RELEASES.values() for row in old["topics"]}
    assert running() == set(rows) >= released


def test_the_architecture_names_every_folder():
    text, package = (ROOT / "docs/architecture.md").read_text(), ROOT / "uav_planner"
    markers = [*package.glob("*/__init__.py"), *package.glob("solve/*/__init__.py")]
    folders = {marker.parent.name for marker in markers} - {"msg", "srv", "action"}
    assert {folder for folder in folders if f"`{folder}/`" not in text} == set()
