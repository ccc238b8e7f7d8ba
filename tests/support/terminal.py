"""A command with a terminal for some of its streams."""

import os
import pty
import subprocess
from contextlib import suppress

from tests.support.server import ONSHELF


def on_terminal(*arguments, streams=("stdout", "stderr"), cwd=None, **variables):
    """What the terminal was sent."""
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "NO_COLOR": "", "COLUMNS": "100"} | variables
    ends = {"stdin": subprocess.DEVNULL} | dict.fromkeys(streams, theirs)
    with subprocess.Popen([*ONSHELF, *map(str, arguments)], cwd=cwd, env=environment, **ends):
        os.close(theirs)
        shown = b""
        with suppress(OSError):  # how Linux says that the other end has closed
            while block := os.read(ours, 1 << 16):
                shown += block
    os.close(ours)
    return shown.decode()
