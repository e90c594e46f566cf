"""The live HRV page. Review shares its views and controls."""
