"""The one error that users are meant to see."""


class Refusal(ValueError):
    """Heartwire cannot do what was asked. The message is one line that names the cause and the fix."""
