"""The `tvp` command."""

import os
import signal
import sys

from tvp import _highs, _native
from tvp._work import wait


def main() -> int:
    # The command has its own way with Ctrl-C.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    code = wait(_native.run_command(["tvp", *sys.argv[1:]]))
    if _highs.is_running():
        # All output is written, and an orderly exit would have to wait for HiGHS.
        os._exit(code)
    return code


if __name__ == "__main__":
    sys.exit(main())
