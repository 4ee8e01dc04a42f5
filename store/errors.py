"""Refusals of the store. Like all of Kinseek's errors, they name no server path or address."""

import errno

from psycopg.errors import DiskFull

from kinseek.core.errors import KinseekError


class NotFoundError(KinseekError):
    """No such thing, or none that the caller may see."""


class ConflictError(KinseekError):
    """A request that the present state of a search or database does not allow."""


class UnauthorizedError(KinseekError):
    """A missing, unknown or revoked key."""


class ForbiddenError(KinseekError):
    """A request beyond the caller's role."""


class BusyError(KinseekError):
    """A key's limit is reached for now."""

    def __init__(self, message: str, retry_seconds: int) -> None:
        super().__init__(message)
        self.retry_seconds = retry_seconds


class DiskFullError(KinseekError):
    def __init__(self) -> None:
        super().__init__(
            "The server's disk is full. Delete searches or databases, or ask the operator for space, "
            "and submit again."
        )


def is_disk_full(error: BaseException) -> bool:
    """Whether the data folder's disk or PostgreSQL's caused `error`."""
    if isinstance(error, OSError):
        return error.errno in (errno.ENOSPC, errno.EDQUOT)
    return isinstance(getattr(error, "orig", error), DiskFull | DiskFullError)
