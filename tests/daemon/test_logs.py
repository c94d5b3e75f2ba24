from daitss.config.home import Home
from daitss.daemon.logs import Log, rotate


def test_last_words_are_this_runs_and_hold_no_traceback(tmp_path):
    log = Log(Home(tmp_path), "worker")
    with log.open() as earlier:
        earlier.write(b"an earlier run\n")
    with log.open() as output:
        assert log.last_words() == ""
        output.write(b'Traceback (most recent call last):\n  File "a.py", line 1\n    go()\nOSError: full\n')
    assert log.last_words() == "OSError: full"


def test_a_large_log_is_set_aside_while_its_program_goes_on_writing(tmp_path):
    log = Log(Home(tmp_path), "worker")
    with log.open() as output:
        output.truncate(21 * 2**20)
        rotate(log.path.parent)
        output.write(b"later")
    assert log.path.read_bytes() == b"later"
    assert log.path.with_suffix(".log.1").stat().st_size == 21 * 2**20
