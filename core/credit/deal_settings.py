"""What a proposed loan and a limit say."""

from msgspec import Struct

from core.base.errors import InputError

MEASURES = (("capital", "Capital"), ("es", "ES"), ("exposure", "Exposure"))
EACH = "*"


class Deal(Struct, frozen=True, forbid_unknown_fields=True):
    """`pd` is for one year, and `spread` is the yearly margin on offer. `obligor` names one that the book has."""

    name: str
    exposure: float
    pd: float | None = None
    lgd: float | None = None
    sector: str | None = None
    rating: str | None = None
    maturity: float | None = None
    coupon: float | None = None
    spread: float | None = None
    obligor: str | None = None

    def check(self) -> None:
        if not 0 < self.exposure < 1e30:
            raise InputError(f"exposure must be above 0, not {self.exposure:g}.")
        for key, least in (("pd", 0), ("lgd", 0), ("coupon", 0), ("spread", -1)):
            if (value := getattr(self, key)) is not None and not least <= value <= 1:
                raise InputError(f"{key} must be from {least} to 1 (100%), not {value:g}.")
        if self.maturity is not None and not 0 < self.maturity <= 100:
            raise InputError(f"maturity must be above 0 and at most 100 years, not {self.maturity:g}.")
        if self.pd is None and self.rating is None:
            raise InputError("Give a PD or a rating.")


class Limit(Struct, frozen=True, forbid_unknown_fields=True):
    """On the loans that have these values in these columns. With the value "*", it is on each value in turn."""

    group: dict[str, str]
    amount: float
    measure: str = "capital"

    def check(self) -> None:
        if not 0 < self.amount < 1e30:
            raise InputError(f"amount must be above 0, not {self.amount:g}.")
        if self.measure not in dict(MEASURES):
            raise InputError(f'measure must be capital, es or exposure, not "{self.measure}".')

    def in_words(self) -> str:
        said = (f"each {column}" if value == EACH else f"{column} {value}" for column, value in self.group.items())
        return ", ".join(said) or "Whole book"
