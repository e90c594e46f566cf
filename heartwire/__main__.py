"""Where the `heartwire` command and `python -m heartwire` begin."""

import gc
import sys
from contextlib import nullcontext

from heartwire import spawning, stopping, terminal

_SUPERVISORS = {"demo", "run"}
_RUN_UNTIL_STOPPED = {*_SUPERVISORS, *spawning.CHILDREN, "review"}


def main() -> None:
    command, *flags = sys.argv[1:] or [""]
    # Before anything is loaded, so that even an early Ctrl-C is a clean stop.
    if command in _RUN_UNTIL_STOPPED:
        stopping.on_signal()
        terminal.never_wait()
        gc.set_threshold(10_000, 3, 2)  # imports make many objects and little garbage
    if command in spawning.CHILDREN and flags == ["--supervised"]:
        from heartwire.processes import supervised

        terminal.run(lambda: supervised(command))
        return
    with spawning.spawned_ahead() if command in _SUPERVISORS and "--help" not in flags else nullcontext():
        from heartwire import cli

        cli.main()


if __name__ == "__main__":
    if not sys.flags.safe_path:
        del sys.path[0]  # the working folder, where a user's numpy.py would be taken for numpy
    main()
