import pkgutil

import pytest

from tampc_tools.running.graph_layout import PACKAGES, node_parameters
from tampc_tools.running.parameter_files import SCHEMAS
from tampc_tools.running.trial import Trial


@pytest.fixture
def read(tmp_path):
    """Return each node's parameters, given a file in which V stands for ros__parameters."""

    def read(text, **options):
        (file := tmp_path / "nodes.yaml").write_text(text.replace("V", "ros__parameters"))
        return node_parameters(Trial.load("peg-t", "paper", 0), "sim", file, **options)

    return read


@pytest.mark.parametrize(
    "key", ["/**/sensing", "/lab/left/sensing", "lab/left/sensing", "/*/left/sensing", "sensing"]
)
def test_a_node_is_named_as_in_ros(read, key):
    found = read(f"{key}: {{V: {{max_age: 2}}}}", namespace="/lab/left")
    assert [node for node in found if "max_age" in found[node]] == ["sensing"]


def test_a_namespace_may_be_a_level_and_later_sections_win_value_by_value(read):
    found = read(
        "/**/mode_manager: {V: {mppi: {samples: 5, horizon: 6}}}\n"
        "tampc: {mode_manager: {V: {mppi.horizon: 7}}}"
    )
    assert found["mode_manager"].items() >= {"mppi": {"samples": 5}, "mppi.horizon": 7}.items()


@pytest.mark.parametrize("key", ["/other/sensing", "/sensing", "/*/*/sensing", "/**/camera"])
def test_the_section_of_another_node_is_left_out_with_a_warning(read, key):
    with pytest.warns(UserWarning, match="is no TAMPC node in /tampc"):
        assert "max_age" not in read(f"{key}: {{V: {{max_age: 2}}}}")["sensing"]


@pytest.mark.slow
def test_a_section_for_all_nodes_gives_each_only_what_it_has(read):
    pytest.importorskip("rclpy")
    values = "use_sim_time: true, max_age: 2, move_timeout: 9, mppi: {samples: 5}, colour: red"
    with pytest.warns(UserWarning, match="no node has the parameter 'colour'"):
        found = read(f"/**: {{V: {{{values}}}}}")
    names = ("use_sim_time", "max_age", "move_timeout", "mppi", "colour")
    assert [[node for node in found if name in found[node]] for name in names] == [
        list(found),
        ["sensing"],
        ["mode_manager"],
        ["mode_manager", "mppi_server"],
        [],
    ]
    assert all(pkgutil.resolve_name(each) for node in PACKAGES for each in SCHEMAS[node])
