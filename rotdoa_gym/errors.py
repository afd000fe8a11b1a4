"""The errors that mean bad input. A command gives these in a line, and a bug with its traceback."""


class UserError(Exception):
    """A mistake of the user's, with a message that says what to change."""


class InputError(UserError, ValueError):
    """An argument or a file has a value that cannot be used."""


class InputTypeError(UserError, TypeError):
    """An argument is unknown, or of the wrong type."""
