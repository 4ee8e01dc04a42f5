"""What each preset asks of each stage. Cut-offs are in bits, so that they suit every matrix."""

import math
from dataclasses import dataclass

from kinseek.core.settings import PresetName

_LARGE_DATABASE = 100_000_000  # residues
_LEEWAY = 2.0  # bits by which a generous E-value may lower a cut-off in a large database


@dataclass(frozen=True)
class Cutoff:
    """The score that passes a stage: `bits`, or less where the weakest reportable hit has little more."""

    bits: float
    share: float  # of the weakest reportable hit's score

    def floor(self, database_residues: int) -> float:
        """Each bit less doubles the chance matches, which only a smaller database can afford."""
        return self.bits - _LEEWAY - max(0.0, math.log2(_LARGE_DATABASE / max(database_residues, 1)))


@dataclass(frozen=True)
class Preset:
    words: float  # similar words per query position
    flank: Cutoff
    ungapped: Cutoff
    banded: Cutoff
    band_width: int  # diagonals
    band_reach: int  # residues on each side of the ungapped match


_DEEP = Preset(110, Cutoff(20.2, 0.6), Cutoff(22.0, 0.68), Cutoff(31.0, 0.8), 48, 128)
PRESETS: dict[PresetName, Preset] = {
    "fast": Preset(6, Cutoff(22.0, 0.6), Cutoff(24.3, 0.68), Cutoff(35.0, 0.85), 32, 96),
    "normal": Preset(36, Cutoff(21.1, 0.6), Cutoff(22.9, 0.68), Cutoff(33.0, 0.85), 32, 96),
    "deep": _DEEP,
    "exhaustive": _DEEP,  # not consulted: every pair is aligned
}
