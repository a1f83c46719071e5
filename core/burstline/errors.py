"""What Burstline raises. Every message names the cause and, where there is one, the mend."""


class BurstlineError(Exception):
    """Base of every error that Burstline raises on purpose."""


class InputError(BurstlineError, ValueError):
    """The data or the request cannot be used as given. Trying again will not help."""


class TooLargeError(InputError):
    """The request is past a stated limit."""


class UnreachableTargetError(InputError):
    """No capacity or buffer meets the target."""


class NumericalError(BurstlineError):
    """A computation could not reach a result that can be trusted."""
