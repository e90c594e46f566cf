"""Rhythms that can be read off the beats' labels, written as a string with a letter for each beat."""

import re

from heartwire_pipeline.findings import Beat
from heartwire_pipeline.rhythm.names import PACED, S_RUN, V_RUN

BETWEEN_PACED = 4  # a demand pacemaker lets the heart's own beats through
PATTERNS = {
    V_RUN: re.compile("V{3,}"),
    S_RUN: re.compile("S{3,}"),
    "bigeminy": re.compile("(?<!V)V(?:[NSP]V(?!V)){2,}"),
    "trigeminy": re.compile("(?<!V)V(?:[NSP]{2}V(?!V)){2,}"),
    PACED: re.compile(f"P(?:[NSVQ]{{0,{BETWEEN_PACED}}}P){{2,}}"),
}
# A pattern can go on for as long as no more than this many other beats have followed it.
SLACK = {V_RUN: 0, S_RUN: 0, "bigeminy": 1, "trigeminy": 2, PACED: BETWEEN_PACED}
COUPLET = re.compile("(?<!V)VV(?!V)")


def letter(beat: Beat) -> str:
    return "P" if beat.paced else beat.label
