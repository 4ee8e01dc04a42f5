"""Who may call, and how often."""

import base64
import ipaddress
import math
import time
from collections.abc import Mapping
from urllib.parse import urlsplit

from kinseek.core.errors import KinseekError
from kinseek.store.accounts import LOCAL, Caller, identify, keys_exist
from kinseek.store.connection import Store
from kinseek.store.errors import BusyError, ForbiddenError, UnauthorizedError


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def check_listening(store: Store, host: str) -> None:
    """Refuse to offer the network a service that nobody chose to open."""
    if store.config.auth == "auto" and not is_loopback(host):
        with store.autocommit() as session:
            if not keys_exist(session):
                raise KinseekError(
                    "Listening beyond loopback needs API keys. Make one with `kinseek keys create NAME`, "
                    "or let everybody in with KINSEEK_AUTH=open."
                )


class Gate:
    def __init__(self, store: Store, host: str) -> None:
        self._store = store
        self._on_loopback = is_loopback(host)
        self._allowed_hosts = set(store.config.allowed_hosts.lower().replace(",", " ").split())
        auth = store.config.auth
        self._needs_keys = auth == "keys" or (auth == "auto" and not self._on_loopback)
        self._paid_until: dict[str | None, float] = {}

    def needs_keys(self) -> bool:
        """With `auto`, the first key closes a running service."""
        if self._store.config.auth == "auto" and not self._needs_keys:
            with self._store.autocommit() as session:
                self._needs_keys = keys_exist(session)
        return self._needs_keys

    def identify(self, headers: Mapping[str, str]) -> Caller:
        if not self.needs_keys():
            return LOCAL
        with self._store.autocommit() as session:
            return identify(session, _secret(headers.get("authorization", "")), self._store.config)

    def check_site(self, headers: Mapping[str, str]) -> None:
        """Keep foreign pages in a user's browser away, which would call with its address or its saved key."""
        host = headers.get("host", "").lower()
        is_guarded = self._allowed_hosts or (self._on_loopback and not self._needs_keys)
        name = _host_name(f"//{host}")
        if is_guarded and not is_loopback(name) and name not in self._allowed_hosts:
            raise ForbiddenError("The Host header names a foreign host. Add it to KINSEEK_ALLOWED_HOSTS.")
        origin = headers.get("origin")
        if origin is not None:
            is_own = origin.lower().partition("://")[2] == host
            if not is_own and _host_name(origin) not in self._allowed_hosts:
                raise ForbiddenError("The Origin header names a foreign site, whose pages may not call here.")

    def count_request(self, caller: Caller) -> None:
        """A token bucket that holds a minute's requests. Call it from the event loop only."""
        if not caller.requests_per_minute:
            return
        now = time.monotonic()
        paid_until = max(self._paid_until.get(caller.key_id, now), now) + 60 / caller.requests_per_minute
        if (early := paid_until - now - 60) > 1e-6:
            raise BusyError(
                f"This key has reached its limit requests_per_minute of {caller.requests_per_minute:,}. "
                "Slow down; ?wait=SECONDS saves polling.",
                math.ceil(early),
            )
        self._paid_until[caller.key_id] = paid_until


def _host_name(url: str) -> str:
    try:
        return urlsplit(url).hostname or ""
    except ValueError:
        return ""


def _secret(authorization: str) -> str:
    """The key: a Bearer token, or Basic's password, or Basic's user name if there is no password."""
    scheme, _, credentials = authorization.partition(" ")
    if scheme.lower() == "bearer":
        return credentials.strip()
    if scheme.lower() == "basic":
        try:
            user, _, password = base64.b64decode(credentials).decode().partition(":")
            return password or user
        except ValueError:
            pass
    raise UnauthorizedError("This service needs an API key. Send it as `Authorization: Bearer KEY`.")
