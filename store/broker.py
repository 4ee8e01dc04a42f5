"""Celery's part: a message wakes one idle process of a lane, which then asks PostgreSQL for work.

So a message may be lost, late or doubled. The sweeper sends another while work waits.
"""

import logging
from uuid import UUID

from celery import Celery
from kombu.exceptions import OperationalError
from redis.exceptions import RedisError

from kinseek.core.errors import InputError
from kinseek.store.config import Config
from kinseek.store.models import Lane

WORK_TASK = "kinseek.work"
_ERRORS = (OperationalError, RedisError, OSError)
_log = logging.getLogger("kinseek.broker")


def queue_name(lane: Lane) -> str:
    return f"kinseek.{lane}"


class Broker:
    def __init__(self, config: Config) -> None:
        if "://" not in config.broker_url:
            raise InputError("Set KINSEEK_BROKER_URL to a URL such as redis://:password@host:6379/0.")
        self.celery = Celery("kinseek", broker=config.broker_url, set_as_current=False)
        self.celery.conf.update(
            task_ignore_result=True,
            task_publish_retry=False,
            worker_prefetch_multiplier=1,
            worker_enable_remote_control=False,
            broker_connection_max_retries=None,
            broker_connection_retry_on_startup=True,
            broker_channel_error_retry=True,
            broker_transport_options={
                "ack_emulation": False,  # no redelivery: leases do that
                "max_retries": 0,
                "socket_connect_timeout": 2,
                "socket_timeout": 5,
                "socket_keepalive": True,
            },
        )
        self._reachable = True

    def wake(self, lane: Lane, job: UUID | None = None) -> None:
        """Never fails: the work is on record already."""
        try:
            self.celery.send_task(WORK_TASK, [job and str(job)], queue=queue_name(lane), ignore_result=True)
        except _ERRORS as error:
            if self._reachable:
                _log.warning("the broker is unreachable; work waits for it", extra={"cause": str(error)})
            self._reachable = False
        else:
            self._reachable = True

    def is_reachable(self) -> bool:
        try:
            with self.celery.connection_for_write() as connection:
                connection.connect()
        except _ERRORS:
            return False
        return True
