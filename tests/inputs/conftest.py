import pytest

from tests.inputs.commands import EXAMPLES, Commands


@pytest.fixture(scope="session")
def kinseek(tmp_path_factory):
    return Commands(tmp_path_factory.mktemp("commands"))


@pytest.fixture(scope="session")
def example_index(kinseek):
    return kinseek.index(EXAMPLES / "example_targets.faa")
