"""Names the rhythm: atrial fibrillation, pacing, ectopic patterns and pauses, and the Holter summary."""
