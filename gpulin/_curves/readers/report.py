"""What a reader tells the user about the things that it left out."""


class ReadWarning(RuntimeWarning):
    """Part of a drawing could not be read, or it gave no curve. `skipped` has the details."""
