"""`daitss up`, `down`, `status` and `worker`."""

import signal
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext, suppress
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from daitss.cli.output import Json, complain, emit, say
from daitss.cli.session import warn_of_lost_catalog

if TYPE_CHECKING:
    from daitss.config.settings import Config

app = typer.Typer()


@contextmanager
def _until_interrupted() -> Iterator[None]:
    """Ctrl-C, SIGTERM and a closed terminal all end the block, and are no error."""
    # A shell starts a background job with SIGINT ignored. SIGHUP stays ignored under nohup.
    hangup = () if signal.getsignal(signal.SIGHUP) is signal.SIG_IGN else (signal.SIGHUP,)
    numbers = (signal.SIGINT, signal.SIGTERM, *hangup)

    def interrupt(*_: object) -> None:
        for number in numbers:
            signal.signal(number, signal.SIG_IGN)  # A second signal must not cut the stopping short.
        raise KeyboardInterrupt

    for number in numbers:
        signal.signal(number, interrupt)
    with suppress(KeyboardInterrupt):
        yield


def _warn_of_broker(config: "Config") -> None:
    """The workers wait for a broker that seems to be down, since it may be starting too. So say why now."""
    if config.settings.broker.url:
        from daitss.access.doctor import services
        from daitss.model import Unavailable, UsageError

        try:
            with suppress(UsageError):  # The worker refuses to start on that.
                list(services.broker(config))
        except Unavailable as trouble:
            complain(f"{trouble} Meanwhile the archive waits for it.")


def _say_first_steps(config: "Config", url: str) -> None:
    from daitss.access.auth.passwords import setup_link
    from daitss.archive import Archive

    with closing(Archive(config)) as archive:
        warn_of_lost_catalog(archive)
        if link := setup_link(archive, url):
            say(f"Set up the first operator at {link}")


@app.command()
def up(
    context: typer.Context,
    detach: Annotated[
        bool, typer.Option("--detach", help="Return once ready, and leave it running.")
    ] = False,
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="The web server's port. 0 picks a free one.")
    ] = None,
) -> None:
    """Run the archive: services, workers, the watcher and the web server."""
    from daitss.config.settings import load
    from daitss.daemon.control import Need, describe, running
    from daitss.daemon.status import scanning_caveat
    from daitss.preserve.plan_files import load_plans

    config = load(context.obj)
    load_plans(config.home.action_plans)
    _warn_of_broker(config)
    already = (supervisor := describe(config.home)) is not None and supervisor.url is not None
    with (
        nullcontext() if detach else _until_interrupted(),
        running(config, Need.EVERYTHING, port=port, lasting=detach) as claim,
    ):
        say(f"The archive is {'already ' if already else ''}up at {claim.url}")
        say(f"Drop packages into {config.home.incoming}/ACCOUNT/.")
        _say_first_steps(config, claim.url or "")
        if caveat := scanning_caveat(config):
            complain(caveat)
        if detach or already:
            say("`daitss down` stops it.")
        else:
            say("Ctrl-C stops it.")
            claim.wait()


@app.command()
def down(context: typer.Context) -> None:
    """Stop the archive. Unfinished work goes on at the next start."""
    from daitss.config.home import Home
    from daitss.daemon.control import pids, stop

    home = Home(context.obj)
    if not home.services.exists() and not home.settings_file.exists():
        from daitss.config.settings import load

        load(home.root)  # Says that this is no archive. Otherwise wrong settings must not stand in the way.
    was_running = bool(pids(home))
    stop(home)
    say("The archive has stopped." if was_running else "The archive was not running.")


@app.command()
def status(context: typer.Context, as_json: Json = False) -> None:
    """Say whether the archive is up, and how much work is pending."""
    from daitss.config.settings import load
    from daitss.daemon.status import status_of

    found = status_of(load(context.obj))
    if as_json:
        emit(asdict(found))
        return
    say(f"The archive is up at {found.url}" if found.running else "The archive is not up. Run `daitss up`.")
    say(f"Pending: {'unknown, as the database does not answer' if found.pending is None else found.pending}")
    for drop in found.blocked:
        say(f"Not taken: {drop['path']}. {drop['reason']}")
    if found.pids:
        say(f"Processes: {' '.join(map(str, found.pids))}")


@app.command()
def worker(
    context: typer.Context,
    queue: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A queue to serve; may be repeated. Default: all."),
    ] = None,
) -> None:
    """Run one worker in the foreground, on this or a further machine."""
    from daitss.config.settings import load
    from daitss.daemon.node import run_node

    config = load(context.obj)
    with _until_interrupted():
        run_node(config, queue or (), on_ready=lambda: say("The worker is ready. Ctrl-C stops it."))
