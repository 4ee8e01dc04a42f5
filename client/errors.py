"""What the client raises. A message names the cause and the remedy."""

from kinseek.client.models import Database, Search


class ClientError(Exception):
    """The base of all errors here."""


class UnreachableError(ClientError):
    """The service gave no whole answer, however often it was asked."""


class SearchFailedError(ClientError):
    """A search that was waited for failed, or was cancelled."""

    def __init__(self, search: Search) -> None:
        super().__init__(search)
        self.search = search

    def __str__(self) -> str:
        if self.search.status == "cancelled":
            return f"The search {self.search.id} was cancelled."
        return f"The search {self.search.id} failed. {self.search.error}"


class BuildFailedError(ClientError):
    """The newest build of a database that was waited for failed."""

    def __init__(self, database: Database) -> None:
        super().__init__(database)
        self.database = database

    def __str__(self) -> str:
        return f"The build of {self.database.name} failed. {self.database.error}"


class ProblemError(ClientError):
    """An HTTP error. `detail` is that of its problem document, and `retry_after` is in seconds."""

    def __init__(self, status: int, detail: str, retry_after: float | None = None) -> None:
        super().__init__(status, detail, retry_after)
        self.status = status
        self.detail = detail
        self.retry_after = retry_after

    def __str__(self) -> str:
        return self.detail


class InputError(ProblemError):
    """A file, a setting or a format that cannot be used."""


class LimitError(InputError):
    """Input that is larger than a limit of the service."""


class AccessError(ProblemError):
    """The key is missing, unknown or revoked, or may not do this."""


class NotFoundError(ProblemError):
    """No such search or database, or none that the key may see."""


class ConflictError(ProblemError):
    """The state of the search or database does not allow this."""


class BusyError(ProblemError):
    """A limit of the key is reached, and stayed so through all retries."""


class ServerError(ProblemError):
    """A failure of the service, such as a full disk or a lasting outage."""
