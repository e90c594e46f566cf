"""Where the `heartwire` command and `python -m heartwire` begin."""

import sys

from heartwire import stopping, terminal

_RUN_UNTIL_STOPPED = {"demo", "run", "acquire", "process", "dashboard", "review"}


def main() -> None:
    # Before anything is loaded, so that even an early Ctrl-C is a clean stop.
    if _RUN_UNTIL_STOPPED.intersection(sys.argv[1:2]):
        stopping.on_signal()
        terminal.never_wait()
    from heartwire import cli

    cli.main()


if __name__ == "__main__":
    if not sys.flags.safe_path:
        del sys.path[0]  # the working folder, where a user's numpy.py would be taken for numpy
    main()
