"""Scores each MIT-BIH person with networks that never saw them: `python -m benchmarks.detection_held_out`."""

from benchmarks.detection import report
from training.beats.sources import person_of
from training.beats.train import Material, train

_EFFORT = 0.5  # of the full training, to keep this to a few minutes


def main() -> None:
    material = Material.load()
    people = sorted({source.person for source in material.groups[0]})
    halves = [train(material.without(people[half::2]), _EFFORT) for half in (0, 1)]
    report([], lambda case: halves[people.index(person_of(case.name[:3])) % 2])


if __name__ == "__main__":
    main()
