"""What a credit stress says. A study's scenarios hold these too, so this module loads no mathematics."""

from msgspec import Struct

from core.base.errors import InputError
from core.base.formatting import counted, listed


class Stress(Struct, frozen=True, forbid_unknown_fields=True):
    """`factors` fixes sector factors, in standard deviations; negative is bad. The downgrade, in grades, and then the
    multipliers of the one-year PD, the LGD and the exposure apply to the loans of `sectors`, or to all."""

    factors: dict[str, float] = {}
    pd_multiplier: float = 1.0
    downgrade: int = 0
    sectors: tuple[str, ...] = ()
    # None is not written, so a stress without these keeps its fingerprint.
    lgd_multiplier: float | None = None
    exposure_multiplier: float | None = None

    @property
    def multipliers(self) -> tuple[float, ...]:
        """Of the PD, the LGD and the exposure."""
        return tuple(
            1.0 if x is None else x for x in (self.pd_multiplier, self.lgd_multiplier, self.exposure_multiplier)
        )

    def check(self) -> None:
        for name, value in zip(("pd", "lgd", "exposure"), self.multipliers, strict=True):
            if not 0 <= value <= 1000:
                raise InputError(f"{name}_multiplier must be from 0 to 1,000, not {value:g}.")
        if abs(self.downgrade) > 100:
            raise InputError(f"downgrade must be from −100 to 100 grades, not {self.downgrade}.")
        for name, shock in self.factors.items():
            if not abs(shock) <= 10:
                raise InputError(f"The shock to {name} must be from −10 to 10 standard deviations, not {shock:g}.")

    def in_words(self) -> str:
        steps = [f"{'down' if self.downgrade > 0 else 'up'} {counted(abs(self.downgrade), 'grade')}"] * bool(
            self.downgrade
        )
        steps += [
            f"{name} × {x:g}" for name, x in zip(("PDs", "LGDs", "exposures"), self.multipliers, strict=True) if x != 1
        ]
        said = [", ".join(steps) + (f" in {listed(self.sectors)}" if self.sectors else "")] * bool(steps)
        said += [f"{name} factor at {shock:+g}σ".replace("at -", "at −") for name, shock in self.factors.items()]
        return "; ".join(said) or "No change"
