"""Errors that the user can put right. Each message names the file, row or key, and the fix."""


class FcsgeoError(Exception):
    """Base of every error that fcsgeo raises on purpose. The command line prints it and exits with 2."""


class StudyError(FcsgeoError):
    """A study key or an argument is wrong."""


class InputError(FcsgeoError):
    """An input file cannot be used as it is."""


class DownloadError(FcsgeoError):
    """A service cannot be reached, or did not give a whole answer."""


class InfeasibleError(FcsgeoError):
    """No plan can meet the request."""


class OutputError(FcsgeoError):
    """A result cannot be written or read back."""
