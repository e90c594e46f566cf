"""The live Averaging page. Review shares its maps and readouts."""
