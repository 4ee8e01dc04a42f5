import pytest

from kinseek.cli.main import run
from tests.service.harness import TARGETS, Client, Service


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """A failure shows the end of the service's log."""
    report = yield
    for fixture in getattr(item, "funcargs", {}).values():
        if report.failed and isinstance(fixture, Service) and fixture.scratch.exists():
            lines = [line for line in fixture.log().splitlines() if '"piece done"' not in line]
            report.sections.append(("service log", "\n".join(lines[-12:])))
    return report


@pytest.fixture(scope="session")
def service():
    """One service for all tests that leave it whole. It cuts the example queries into three chunks."""
    with Service(auth="open", chunk_letters=3000) as running:
        yield running


@pytest.fixture(scope="session")
def http(service):
    return service.http


@pytest.fixture(scope="session")
def keyed_url(service):
    """A second API process of the same service, which needs keys."""
    return service.add_api(auth="keys")


@pytest.fixture
def caller(service, keyed_url):
    """Gives a client with a new key."""
    clients = []

    def create(user, role="user", **limits):
        clients.append(Client(keyed_url, service.create_key(user, role, **limits)))
        return clients[-1]

    yield create
    for client in clients:
        client.close()


@pytest.fixture(scope="session")
def command_line(tmp_path_factory):
    """The oracle for results: what `kinseek search` prints for the example targets, in one shard."""
    folder = tmp_path_factory.mktemp("oracle")
    assert run(["index", str(TARGETS), "-o", str(folder / "example"), "--quiet"]) == 0

    def search(query, *flags):
        (folder / "query").write_text(query if isinstance(query, str) else query.read_text())
        paths = [str(folder / "query"), str(folder / "example"), "-o", str(folder / "report")]
        assert run(["search", *paths, "--quiet", *flags]) == 0
        return (folder / "report").read_bytes().decode()

    return search
