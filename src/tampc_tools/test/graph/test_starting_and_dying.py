import pytest
from diagnostic_msgs.msg import DiagnosticArray

from tampc_common.errors import InputError
from tampc_controller.problem.episode import Outcome


def test_nodes_start_in_any_order_and_each_death_aborts_the_goal_by_name(empty_graph):
    graph = empty_graph
    graph.start("mode_manager", silence_timeout=3.0)
    early = graph.send_goal(max_steps=2)
    reports = graph.listen(DiagnosticArray, "/diagnostics")
    for name in ("mppi_server", "sensing", "sim"):
        graph.start(name)
        node = f"{graph.namespace}/{name}"
        graph.until(lambda node=node: any(each.status[0].name == node for each in reports))
    assert len(graph.episode(early).actions) == 2

    for name in ("sensing", "sim", "mppi_server"):
        handle = graph.send_endless_goal()
        graph.processes[name].process.kill()
        episode = graph.episode(handle)
        assert episode.outcome is Outcome.FAULT
        assert episode.reason.startswith(f"{name} has ")
        graph.start(name)
        reports.clear()
        node = f"{graph.namespace}/{name}"
        graph.until(lambda node=node: any(each.status[0].name == node for each in reports))

    handle = graph.send_endless_goal()
    graph.processes["mode_manager"].process.terminate()
    assert graph.episode(handle).reason == "mode_manager was shut down"
    assert graph.processes["mode_manager"].process.wait() == 0


def test_a_planner_that_is_stopped_mid_episode_says_so(new_graph):
    with new_graph() as graph:
        for name in ("sim", "sensing", "mode_manager", "mppi_server"):
            graph.start(name)
        handle = graph.send_endless_goal()
        graph.processes["mppi_server"].process.terminate()
        reason = graph.episode(handle).reason
        # On a busy machine it may be gone before the next request comes.
        assert reason.endswith("mppi_server was shut down") or reason.startswith("mppi_server has ")
        assert graph.processes["mppi_server"].process.wait() == 0


def test_a_node_that_never_starts_is_named(empty_graph):
    empty_graph.start("mode_manager", startup_timeout=0.5)
    episode = empty_graph.episode(empty_graph.send_goal())
    assert episode.reason.startswith("mppi_server has not answered")


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"max_agee": 1.0}, "unknown key 'max_agee': did you mean 'max_age'"),
        ({"max_age": -1.0}, "max_age: should be greater"),
        ({"world": "pig"}, "unknown world 'pig'"),
    ],
)
def test_a_node_refuses_bad_parameters_at_start(empty_graph, parameters, cause):
    empty_graph.start("sensing", **parameters)
    with pytest.raises(InputError, match=cause):
        empty_graph.until(empty_graph.processes["sensing"].check)


def test_sensing_refuses_a_system_that_it_cannot_sense_at_start(empty_graph, tmp_path):
    file = tmp_path / "puck.yaml"
    file.write_text("{name: puck, state: [x, y, speed], action_low: [-1], action_high: [1]}")
    empty_graph.start("sensing", world=str(file))
    with pytest.raises(InputError, match=r"puck\.yaml: state: 'speed' cannot be sensed"):
        empty_graph.until(empty_graph.processes["sensing"].check)
