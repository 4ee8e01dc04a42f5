"""The parameters of the methods that extend seeds as BLAST does. The defaults are BLAST's."""

from pydantic import Field

from kinseek.core.methods.options import Options


class ExtensionOptions(Options):
    trigger: float = Field(
        default=22,
        ge=15,
        le=35,
        description="Bit score without gaps from which a seed is extended with gaps.",
    )
    ungapped_drop: float = Field(
        default=7, ge=2, le=20, description="Fall in bits that ends an extension without gaps."
    )
    gapped_drop: float = Field(
        default=15, ge=2, le=25, description="Fall in bits that ends an extension with gaps."
    )
