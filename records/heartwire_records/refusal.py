"""The one error that users are meant to see."""

REFUSED = 2  # the exit status of a refusal; a crash gives another


class Refusal(ValueError):
    """Heartwire cannot do what was asked. The message is one line that names the cause and the fix."""
