import resource
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
import zstandard
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory
from rosbags.highlevel import AnyReader
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer

from tampc_common.errors import InputError
from tampc_controller.problem.system import load_system
from tampc_tools.bags.messages import TOPICS, typestore
from tampc_tools.bags.reader import read_bag
from tampc_tools.bags.replay import Replay, replay_bag
from tampc_tools.cli import main
from tampc_tools.datasets.loading import load_transitions
from tampc_tools.running.in_process import run_in_process
from tampc_tools.running.trial import Trial

PEG = load_system("peg")
MCAP = "episodes_0.mcap"


@pytest.fixture(scope="module")
def bag(tmp_path_factory):
    """A second run of peg-t, so that the bag must hold the memory too."""
    folder = tmp_path_factory.mktemp("recorded")
    for extra in ([], ["--record", str(folder / "my bag")]):
        assert main(["run", "peg-t", "--memory", str(folder / "memory"), *extra]) == 0
    return folder / "my bag"


@pytest.fixture(scope="module")
def contact_bag(tmp_path_factory):
    path = tmp_path_factory.mktemp("recorded") / "bag"
    assert main(["run", "peg-i", "--record", str(path)]) == 0
    return path


def rewritten(bag, path, plugin=StoragePlugin.MCAP, mode=None, keep=lambda message: True):
    """Copy a bag with rosbags' own writer, under another namespace."""
    writer, store = Writer(path, version=9, storage_plugin=plugin), typestore()
    if mode:
        writer.set_compression(mode, CompressionFormat.ZSTD)
    with writer:
        for topic, kind in TOPICS.items():
            connection = writer.add_connection(f"/lab/left/{topic}", kind, typestore=store)
            for time, message in enumerate(filter(keep, read_bag(bag).messages[topic])):
                writer.write(connection, time, store.serialize_cdr(message, kind))
    return path


def actions(path):
    return load_transitions(path, PEG, print).actions


def test_two_other_readers_decode_every_message_from_the_bag_alone(bag):
    ours = read_bag(bag).messages
    with (bag / MCAP).open("rb") as file:
        decoded = list(
            make_reader(file, decoder_factories=[DecoderFactory()]).iter_decoded_messages()
        )
    information = yaml.safe_load((bag / "metadata.yaml").read_text())["rosbag2_bagfile_information"]
    readings = read_bag(bag, readings=True).readings
    assert len(decoded) == sum(map(len, [*ours.values(), readings])) == information["message_count"]
    poses = [each.decoded_message for each in decoded if each.channel.topic == "/tampc/pose"]
    assert [[each.pose.position.x, each.pose.position.y] for each in poses[1:]] == [
        each.next_state[:2].tolist() for each in ours["transitions"]
    ]
    forces = [message.wrench.force.x for _, topic, message in readings if topic == "wrench"]
    assert forces[1:] == [each.next_state[3] for each in ours["transitions"]]
    assert information["version"] == 9
    theirs = [
        each.decoded_message.action for each in decoded if each.schema.name == TOPICS["transitions"]
    ]
    assert np.array_equal(theirs, [each.action for each in ours["transitions"]])
    with AnyReader([bag]) as reader:
        assert len([reader.deserialize(raw, c.msgtype) for c, _, raw in reader.messages()]) == len(
            decoded
        )


def test_replay_reproduces_the_decisions_and_names_the_first_that_differs(bag, capsys):
    assert main(["replay", str(bag)]) == 0
    assert "reproduced exactly" in capsys.readouterr().out
    changed = read_bag(bag)
    changed.messages["transitions"][4].state = changed.messages["transitions"][4].state + 0.002
    (replay,) = replay_bag(changed)
    assert (replay.steps, "the action was" in replay.difference) == (4, True)
    del changed.messages["transitions"][2]
    assert replay_bag(changed)[0].steps == 2


def test_replay_refuses_another_model(bag, capsys):
    other = Path(__file__).parents[3] / "config" / "models" / "peg-feedforward.safetensors"
    assert main(["replay", str(bag), "--model", str(other)]) == 2
    assert "was recorded with model" in capsys.readouterr().err


def test_a_bag_of_the_papers_conditions_replays_on_another_install(tmp_path):
    keys = {"conditions": "paper", "max_steps": 5}
    run_in_process(Trial.load("peg-t", "apf-sp", 0, record=tmp_path / "bag", task_keys=keys))
    bag = read_bag(tmp_path / "bag")
    (setup,) = bag.messages["setup"]
    setup.model_file = f"/elsewhere/{Path(setup.model_file).name}"
    assert replay_bag(bag) == [Replay(5)]


@pytest.mark.parametrize("named", ["", "config/models/block-invariant.safetensors"])
def test_a_bag_of_a_model_that_has_been_replaced_replays(tmp_path, named):
    root, keys = Path(__file__).parents[3], {"max_steps": 3}
    earlier = root / "config/models/earlier/5dbdfb88c76792b3.safetensors"
    run_in_process(Trial.load("block-h", "paper", 0, earlier, None, tmp_path / "b", task_keys=keys))
    bag = read_bag(tmp_path / "b")
    bag.messages["setup"][0].model_file = named and str(root / named)
    assert replay_bag(bag) == [Replay(3)]


def test_a_bag_of_a_policy_that_has_been_replaced_replays(tmp_path):
    earlier = Path(__file__).parents[3] / "config/models/earlier/8d60d1f97c2fa5c5.safetensors"
    changes = {"task_keys": {"max_steps": 3}, "settings": {"sac.policy": str(earlier)}}
    run_in_process(Trial.load("block-h", "sac", 0, record=tmp_path / "bag", **changes))
    bag = read_bag(tmp_path / "bag")
    (setup,) = bag.messages["setup"]
    setup.settings = setup.settings.replace(str(earlier), "")
    assert replay_bag(bag) == [Replay(3)]


def test_replay_asks_for_the_file_of_a_system_that_is_not_built_in(bag):
    ours = read_bag(bag)
    ours.messages["setup"][0].world = "mine"
    with pytest.raises(InputError, match=r"mine.*--world"):
        replay_bag(ours)
    file = Path(__file__).parents[3] / "config" / "systems" / "peg.yaml"
    (replay,) = replay_bag(ours, world=str(file))
    assert (replay.steps, replay.difference) == (len(ours.messages["transitions"]), "")


def test_contacts_are_left_out_and_counted(contact_bag):
    told = []
    data = load_transitions(contact_bag, PEG, told.append)
    rows = read_bag(contact_bag).messages["transitions"]
    assert f"{len(rows) - 1 - len(data)} of {len(rows)} transitions met a contact" in told[0]
    assert data.changes(PEG)[:, :2] == pytest.approx(0.03 * data.actions, abs=0.0045)


@pytest.mark.parametrize("plugin", [StoragePlugin.MCAP, StoragePlugin.SQLITE3])
@pytest.mark.parametrize("mode", [None, CompressionMode.FILE, CompressionMode.MESSAGE])
def test_any_storage_compression_and_namespace_is_read(bag, tmp_path, plugin, mode):
    assert np.array_equal(actions(rewritten(bag, tmp_path / "b", plugin, mode)), actions(bag))


def test_the_parts_of_a_split_bag_are_read_in_order(bag, tmp_path):
    (tmp_path / "split").mkdir()
    for number, keep in (
        (2, lambda m: getattr(m, "step", 0) < 5),
        (10, lambda m: getattr(m, "step", 0) >= 5),
    ):
        (file,) = rewritten(bag, tmp_path / f"p{number}", keep=keep).glob("*.mcap")
        file.rename(tmp_path / "split" / f"run_{number}.mcap")
    assert np.array_equal(actions(tmp_path / "split"), actions(bag))


@pytest.mark.parametrize("listed", [False, True])
def test_parts_follow_the_metadata_or_else_time_whatever_their_names(bag, tmp_path, listed):
    rows, kind, store = (
        read_bag(bag).messages["transitions"][:12],
        TOPICS["transitions"],
        typestore(),
    )
    names = [f"{number}_run_2025_01_01-10_00_00.mcap" for number in (*range(6, 12), *range(6))]
    for place, (name, row) in enumerate(zip(names, rows, strict=True)):
        with Writer(tmp_path / str(place), version=9, storage_plugin=StoragePlugin.MCAP) as writer:
            topic = writer.add_connection("/transitions", kind, typestore=store)
            writer.write(topic, 99 - place if listed else place, store.serialize_cdr(row, kind))
        next((tmp_path / str(place)).glob("*.mcap")).rename(tmp_path / name)
    if listed:
        information = {"rosbag2_bagfile_information": {"relative_file_paths": [*names, "a.mcap"]}}
        (tmp_path / "metadata.yaml").write_text(yaml.safe_dump(information))
    found = read_bag(tmp_path)
    assert [row.step for row in found.messages["transitions"]] == list(range(12))
    assert found.damaged == [tmp_path / "a.mcap"] * listed


def test_a_file_that_the_zstd_command_compressed_is_read(bag, tmp_path):
    (path := tmp_path / "run.mcap.zst").write_bytes(zstandard.compress((bag / MCAP).read_bytes()))
    assert np.array_equal(actions(path), actions(bag))


@pytest.mark.parametrize(
    "metadata", [None, "rosbag2_bagfile_information: {storage_identifier: ''}"]
)
def test_the_metadata_is_not_needed(bag, tmp_path, metadata):
    shutil.copy(bag / MCAP, tmp_path)
    if metadata:
        (tmp_path / "metadata.yaml").write_text(metadata)
    assert np.array_equal(actions(tmp_path), actions(bag))
    assert np.array_equal(actions(tmp_path / MCAP), actions(bag))


def test_a_bag_cut_anywhere_gives_what_is_left_or_says_that_nothing_is(contact_bag, tmp_path):
    whole, path = (contact_bag / MCAP).read_bytes(), tmp_path / "cut.mcap"
    counts = []
    for size in (0, 8, *range(100, len(whole), len(whole) // 20), len(whole) - 1):
        path.write_bytes(whole[:size])
        cut = read_bag(path)
        counts.append(len(cut.messages["transitions"]))
        assert "messages were recovered" in cut.damage_note()
    assert counts == sorted(counts)
    assert (counts[1], counts[-1]) == (0, len(read_bag(contact_bag).messages["transitions"]))
    assert 0 < counts[12] < counts[-1]


def spoil(message):
    if hasattr(message, "next_state"):
        message.next_state = message.next_state * np.nan
    return True


@pytest.mark.parametrize(
    ("world", "keep", "cause"),
    [
        ("block", lambda m: True, "was recorded in 'peg', not 'block'"),
        ("peg", spoil, "in every transition a value is missing"),
        ("peg", lambda m: not hasattr(m, "action"), "has no message on a transitions topic"),
        ("peg", lambda m: True, "too few to train on"),
    ],
)
def test_data_that_cannot_be_trained_on_is_refused(bag, tmp_path, capsys, world, keep, cause):
    path = rewritten(bag, tmp_path / "b", keep=keep)
    assert main(["train", str(path), "--world", world, "--out", str(tmp_path / "model")]) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "model").exists()


def test_a_bag_is_never_overwritten(bag, capsys):
    assert main(["run", "peg-t", "--record", str(bag)]) == 2
    assert "never overwritten" in capsys.readouterr().err


@pytest.mark.slow
def test_collect_record_train_and_run_with_the_new_model(contact_bag, tmp_path):
    data, model, second = (str(tmp_path / name) for name in ("data", "model", "second"))
    assert main(["collect", "peg", "--out", data, "--episodes", "20", "--steps", "25"]) == 0
    assert (
        main(["train", data, str(contact_bag), "--world", "peg", "--out", model, "--epochs", "150"])
        == 0
    )
    assert main(["run", "peg-t", "--model", model, "--record", second]) == 0
    assert read_bag(Path(second)).messages["setup"][0].model_file == model
    assert main(["replay", second]) == 0


def endless_run(tmp_path, **options):
    task = tmp_path / "far.yaml"
    task.write_text("{name: far, world: peg, start: [0, 0], goal: [900, 0], max_steps: 100000}")
    command = [sys.executable, "-m", "tampc_tools", "run", task, "--record", tmp_path / "bag"]
    return subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options
    )


@pytest.mark.slow
def test_a_killed_run_keeps_every_step_that_it_reported(tmp_path):
    with endless_run(tmp_path) as run:
        lines = [run.stdout.readline() for _ in range(2)]
        run.send_signal(signal.SIGKILL)
        lines += run.stdout.readlines()
    reported = int(lines[-1].split()[1].partition("/")[0])
    messages = read_bag(tmp_path / "bag").messages
    assert len(messages["status"]) == len(messages["transitions"]) >= reported >= 25


@pytest.mark.slow
def test_a_full_disk_is_a_fault_that_leaves_the_bag_readable(bag, tmp_path):
    def fill_up():  # the `bag` fixture has written Numba's cache already
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    with endless_run(tmp_path, preexec_fn=fill_up) as run:
        output = run.communicate()[0]
    assert run.returncode == 3
    assert "the bag cannot be written: File too large" in output.splitlines()[-1]
    assert len(read_bag(tmp_path / "bag").messages["transitions"]) > 20
