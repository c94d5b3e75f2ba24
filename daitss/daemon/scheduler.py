"""`python -m daitss.daemon.scheduler HOME [--watch]`: wakes workers, and does the archive's rounds.

Any number may run. Each duty is done by the one that holds its lock in Postgres.
"""

import logging
import signal
import sys
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from daitss.archive import Archive
from daitss.catalog import schema
from daitss.catalog.jobs import job_queue
from daitss.config.addresses import broker_url
from daitss.config.settings import Config, load
from daitss.jobs import outbox, webhooks
from daitss.model import DaitssError
from daitss.queue import Waker
from daitss.workflows.recovery import housekeeping
from daitss.workflows.steps import Queue

from .control import announce_ready
from .log_format import log_as_json

_MOST_WAKE_UPS = 32
# Changes that come this close together are met in one round.
_BREATH_SECONDS = 0.02
_log = logging.getLogger("daitss")


@dataclass(frozen=True)
class Duty:
    name: str
    work: Callable[[Archive], object]
    seconds: float
    """The pause between rounds."""
    prompt: bool = False
    """Whether a change to any job ends the pause."""


def _waking(config: Config) -> Callable[[Archive], None]:
    waker = Waker(broker_url(config))

    def wake(archive: Archive) -> None:
        with archive.transaction() as session:
            due = job_queue.due(
                session, list(Queue), archive.settings.workers.background_jobs, _MOST_WAKE_UPS
            )
        for queue, count in due.items():
            if count:
                waker.wake(queue, count)

    return wake


def _duties(config: Config, watch: bool) -> Sequence[Duty]:
    """A daemon that a command started for its own work does only what that work needs."""
    duties = [
        Duty("wake", _waking(config), 0.5, prompt=True),
        Duty("post", outbox.send_due, 1),
        Duty("tidy", housekeeping.tidy, 10),
    ]
    if watch:
        from daitss.access.planning import harvest_schedules
        from daitss.mail import polling
        from daitss.planning import digests, rules
        from daitss.workflows.audit import audit, catch_up, replication
        from daitss.workflows.recovery import backup, resuming
        from daitss.workflows.rights import reviews
        from daitss.workflows.search import indexing
        from daitss.workflows.viewing.lanes import Lanes

        from .watcher import Watcher

        duties += [
            Duty("watch", Watcher().look, 0.5),
            Duty("webhooks", webhooks.start_due, 1),
            Duty("desk", polling.poll, 1),
            Duty("audit", audit.schedule, 2),
            Duty("catch up", catch_up.Backlog().queue_some, 2),
            Duty("index", indexing.in_background, 1),
            Duty("access copies", Lanes().attend, 0.25),
            Duty("outages", resuming.resume_after_outages, 2),
            Duty("claim", replication.claim_after_move, 3600),
            Duty("backup", backup.when_due, 60),
            Duty("reviews", reviews.tell_of_due, 60),
            Duty("digests", digests.send_due, 60),
            Duty("rules", rules.run_due, 5),
            Duty("harvests", harvest_schedules.run_due, 5),
        ]
    return duties


def _keep(duty: Duty, config: Config) -> None:
    """Do a duty for ever. Whatever goes wrong, it is tried again, and each new trouble is logged once."""
    archive, last_trouble = Archive(config), ""
    while True:
        try:
            while not schema.is_ready(archive.catalog):
                time.sleep(0.05)
            with archive.catalog.dedicated_connection() as connection:
                if duty.prompt:
                    connection.listen()
                while True:
                    if connection.try_lock(duty.name):
                        archive = _current(archive)
                        duty.work(archive)
                        last_trouble = ""
                    time.sleep(_BREATH_SECONDS)
                    connection.wait(duty.seconds)
        except Exception as trouble:
            if str(trouble) != last_trouble:
                last_trouble = str(trouble)
                _log.warning("%s: %s", duty.name, trouble, exc_info=not isinstance(trouble, DaitssError))
            time.sleep(min(duty.seconds, 1) / 4)


def _current(archive: Archive) -> Archive:
    """A settings file that is being edited must not stop the archive; the workers log what is wrong."""
    try:
        return archive.current()
    except DaitssError:
        return archive


def main(config: Config, watch: bool) -> None:
    log_as_json()
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    for duty in _duties(config, watch):
        threading.Thread(target=_keep, args=(duty, config), name=duty.name, daemon=True).start()
    if watch:
        from .signature_updates import start_schedule

        start_schedule(config.home)
    announce_ready()
    signal.pause()


if __name__ == "__main__":
    main(load(Path(sys.argv[1])), "--watch" in sys.argv[2:])
