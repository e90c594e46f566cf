"""Work for the tests of worker processes, which must be importable there."""

import os


def square(number):
    if number == "die":
        os._exit(9)
    return number * number, os.getpid()
