import pytest

from tampc_controller.problem.system import DATA
from tampc_controller.settings.method_files import built_in_methods, flatten, load_settings


@pytest.fixture
def write(tmp_path):
    def write(text, name="mine.yaml"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def test_the_paper_method_has_the_papers_sizes():
    settings = load_settings("paper", "peg")
    mppi, residual = settings.mppi, settings.residual
    assert (mppi.samples, mppi.rollouts, mppi.horizon, mppi.temperature) == (500, 10, 10, 0.01)
    assert (residual.window, residual.iterations, settings.recovery.arms) == (50, 15, 100)


def test_the_non_adaptive_method_has_no_residual_and_no_traps():
    settings = load_settings("non-adaptive", "peg")
    assert (settings.residual.active, settings.traps.enabled) == ("never", False)


@pytest.mark.parametrize("method", sorted(path.stem for path in (DATA / "methods").glob("*.yaml")))
def test_flattened_settings_are_overrides_that_give_the_same_method(write, method):
    settings = load_settings(method, "peg")
    assert load_settings(write("extends: nothing"), "peg", flatten(settings)) == settings


def test_later_layers_win_key_by_key(write):
    write(
        "extends: nothing\n"
        "settings: {mppi: {samples: 1, horizon: 1, rollouts: 1},"
        " traps: {window: 11, capacity: 1}}\n"
        "worlds: {peg: {mppi: {horizon: 2, rollouts: 2, samples: 2}, traps: {capacity: 2}}}",
        "base.yaml",
    )
    path = write(
        "extends: base.yaml\n"
        "settings: {mppi: {horizon: 3, rollouts: 3, samples: 3}}\n"
        "worlds: {peg: {mppi: {rollouts: 4, samples: 4}}, boat: {traps: {window: 99}}}"
    )
    settings = load_settings(path, "peg", {"mppi.samples": 5})
    mppi, traps = settings.mppi, settings.traps
    assert (traps.tolerance, traps.window, traps.capacity) == (0.6, 11, 2)
    assert (mppi.horizon, mppi.rollouts, mppi.samples) == (3, 4, 5)


def test_a_method_may_extend_a_built_in_one(write):
    path = write("extends: non-adaptive\nsettings: {mppi.horizon: 7}")
    assert load_settings(path, "peg") == load_settings(
        "non-adaptive", "peg", {"mppi": {"horizon": 7}}
    )
    assert load_settings(path, "peg").mppi.horizon == 7


def test_methods_that_extend_each_other_are_refused(write, refusal):
    write("extends: mine.yaml", "other.yaml")
    path = write("extends: other.yaml")
    assert refusal(load_settings, path, "peg") == f"{path}: extends: the method extends itself"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("setings: {}", "unknown key 'setings': did you mean 'settings'?"),
        ("settings: {mppi: {horizn: 3}}", "unknown key 'mppi.horizn': did you mean 'horizon'?"),
        (
            "worlds: {peg: {traps: {annealing: 2}}}",
            "traps.annealing: should be less than or equal to 1, not 2",
        ),
        ("format: 2", "format: is 2, but this release reads up to 1; upgrade TAMPC"),
    ],
)
def test_an_error_in_a_file_names_the_file(write, refusal, text, message):
    path = write(text)
    assert refusal(load_settings, path, "peg") == f"{path}: {message}"


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"trap.window": 3}, "unknown key 'trap': did you mean 'traps'?"),
        ({"mppi.samples": 0}, "mppi.samples: should be greater than or equal to 1, not 0"),
        ({"traps.enabled": "no"}, "traps.enabled: should be a valid boolean, not 'no'"),
        (
            {"mppi.noise_variance": [1, -1]},
            "mppi.noise_variance[1]: should be greater than 0, not -1",
        ),
        (
            {"residual.active": "often"},
            "residual.active: should be 'never', 'non_nominal' or 'always', not 'often'",
        ),
        (
            {"mppi.samples": 100_000, "mppi.horizon": 21},
            "mppi: samples x rollouts x horizon is 21,000,000; the limit is 20,000,000",
        ),
    ],
)
def test_an_error_in_an_override_does_not_blame_the_file(refusal, overrides, message):
    assert refusal(load_settings, "paper", "peg", overrides) == f"settings: {message}"


def test_a_misspelt_method_gets_a_suggestion(refusal):
    assert refusal(load_settings, "papr", "peg") == "unknown method 'papr': did you mean 'paper'?"


@pytest.mark.parametrize("first_line", ["", "extends:"])
def test_a_file_that_extends_nothing_keeps_its_meaning_and_warns(write, first_line):
    path = write(first_line + "\nsettings: {contacts: {radius: 1.5}}")
    with pytest.warns(UserWarning, match="extends nothing.*add 'extends: tampc'"):
        contacts = load_settings(path, "peg").contacts
    assert (contacts.enabled, contacts.radius) == (False, 1.5)


def test_no_built_in_method_warns(recwarn):
    for method in built_in_methods():
        load_settings(method, "peg")
    assert not recwarn.list
