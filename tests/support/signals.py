import numpy as np

from heartwire_acquisition.simulation.heart import simulated
from heartwire_acquisition.simulation.settings import SimulatorSettings


def board_words(seconds, **settings):
    """The simulator's signal as the board's words."""
    recording, _ = simulated(SimulatorSettings(**settings), seconds)
    return all_counts(recording).ravel().copy()


def all_counts(recording):
    """Every stored sample, with the gaps left out."""
    return np.concatenate([item.counts for item in recording.stream() if hasattr(item, "counts")])


def raw_counts(messages):
    """The samples of `raw` messages, which must follow each other with no hole."""
    blocks = [np.frombuffer(m["counts"], m["dtype"]).reshape(-1, len(m["leads"])) for m in messages]
    assert [m["first"] for m in messages[1:]] == [
        m["first"] + len(b) for m, b in zip(messages, blocks[:-1], strict=False)
    ]
    return np.concatenate(blocks)
