"""What all tests share. They and their processes stay off the network, on one thread each."""

import os
import signal

import pytest

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ["ROS_DOMAIN_ID"] = str(1 + os.getpid() % 100)
os.environ.pop("ROS_STATIC_PEERS", None)
os.environ.pop("ROS_DISCOVERY_SERVER", None)

for variable in ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ[variable] = "1"

# A shell's background job ignores Ctrl-C, and so would the processes that the tests send it to.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def refusal():
    """Return the message of the InputError that a call must raise."""
    from tampc_common.errors import InputError

    def refusal(function, *arguments, **keywords):
        with pytest.raises(InputError) as error:
            function(*arguments, **keywords)
        return str(error.value)

    return refusal


def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.parent.name == "graph":  # each starts processes
            item.add_marker("slow")
