"""The `tvp` command."""

import signal
import sys

from tvp import _native
from tvp._work import wait


def main() -> int:
    # The command has its own way with Ctrl-C.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return wait(_native.run_command(["tvp", *sys.argv[1:]]))


if __name__ == "__main__":
    sys.exit(main())
