"""The exception for what the user got wrong, as opposed to a fault of ours."""


class InputError(ValueError):
    """A model, config or other input is bad. The message is one line with the file, the place and the cause."""
