"""Failures that are not bugs. Their messages name the cause and the remedy, and no server path."""


class KinseekError(Exception):
    """Something that the user or the operator can put right."""


class InputError(KinseekError):
    """A file or a setting that cannot be used."""


class LimitError(InputError):
    """Input that is well formed, but larger than a configured limit."""


class DamagedIndexError(KinseekError):
    """An index folder whose files are missing or differ from its manifest."""
