"""`flank` has no parameters of its own: the preset and `sensitivity` steer it."""

from kinseek.core.methods.options import Options


class IndexOptions(Options):
    pass


class SearchOptions(Options):
    pass
