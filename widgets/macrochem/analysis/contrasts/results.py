"""What `contrast` returns."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

from macrochem.analysis.classical.tests import PlainTest
from macrochem.analysis.derived.peaks import CLAIMED
from macrochem.display import Displayable
from macrochem.errors import InputError
from macrochem.model.results.fit import Check, Fit
from macrochem.study.wording import fold, quoted, suggestion

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Effect:
    """A ratio or a difference, with its 90% interval. Unless it is `identified`, it is mostly the prior."""

    mean: float
    q05: float
    q95: float
    median: float
    identified: bool


@dataclass(frozen=True)
class Contrast:
    """One level of the column `by` against a reference: level / reference, and level − reference."""

    quantity: str
    level: str
    reference: str
    probability_higher: float  # That the level is above the reference.
    ratio: Effect
    difference: Effect
    unit: str  # Of the difference.
    by: str
    within: Mapping[str, str]  # The other factors' levels. Empty for the overall effect.
    group: str  # The population, reaction or compound, where the quantity has several.
    identified: bool  # Whether the data, not the prior, give `probability_higher`.
    stands_out: bool  # Whether it still differs after allowing for the number of contrasts like it.
    plain: PlainTest | None = None  # The t test of the same cultures, where one can be done.

    @property
    def differs(self) -> bool:
        """Whether the 90% interval leaves out "no difference"."""
        return self.identified and (self.difference.q05 > 0 or self.difference.q95 < 0)

    @property
    def finding(self) -> str:
        """The verdict, in the words of both sentences and tables."""
        if not self.identified:
            return "not identified"
        side = "higher" if self.probability_higher > 0.5 else "lower"
        return f"clearly {side}" if self.stands_out else f"perhaps {side}" if self.differs else "not clear"


@dataclass(frozen=True)
class Ranking:
    """Which level of `by` is the highest."""

    quantity: str
    by: str
    within: Mapping[str, str]
    group: str
    highest_mean: str
    probability_best: Mapping[str, float]  # By level; they sum to one.
    # That the highest is at neither end. None unless there are three or more levels and they are numbers.
    probability_peak: float | None
    sentence: str
    # That of a peak once the number of levels is allowed for. Sentences and tables give this one.
    peak_chance: float | None = None

    @property
    def has_peak(self) -> bool:
        # As it is printed, so that no sentence says that 95% falls short of 95%.
        return round(self.peak_chance or 0.0, 2) >= CLAIMED


@dataclass(frozen=True, eq=False, repr=False)
class Contrasts(Displayable):
    """Differences between conditions. Of each pair the overall effect comes first. `verdict` says it in words."""

    contrasts: tuple[Contrast, ...]
    rankings: tuple[Ranking, ...]
    verdict: str
    notes: tuple[str, ...]
    fit: Fit

    @property
    def warnings(self) -> tuple[Check, ...]:
        return self.fit.warnings

    @property
    def quantities(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(found.quantity for found in self.contrasts))

    def __iter__(self) -> Iterator[Contrast]:
        return iter(self.contrasts)

    def select(self, quantity: str) -> tuple[Contrast, ...]:
        return tuple(found for found in self.contrasts if found.quantity == quantity)

    def search(self, text: str) -> Contrasts:
        """Only the contrasts whose level holds `text`, in any case. The verdict is still that of them all."""
        kept = tuple(found for found in self.contrasts if fold(text) in fold(found.level))
        if not kept:
            levels = [found.level for found in self.contrasts]
            raise InputError(f"search: no level holds {quoted(text)}.{suggestion(text, levels)}")
        return replace(self, contrasts=kept)

    def to_frame(self) -> pd.DataFrame:
        """A row for each contrast. What the data do not identify is left empty."""
        import pandas as pd

        rows = []
        for found in self.contrasts:
            row: dict[str, Any] = {name: getattr(found, name) for name in ("quantity", "group", "by", "level")}
            row |= {"reference": found.reference, "within": ", ".join(found.within.values())}
            for name, effect in (("ratio", found.ratio), ("difference", found.difference)):
                for suffix, value in (("", effect.mean), ("_q05", effect.q05), ("_q95", effect.q95)):
                    row[name + suffix] = value if effect.identified else float("nan")
            row["probability_higher"] = found.probability_higher if found.identified else float("nan")
            rows.append(row | {"unit": found.unit, "stands_out": found.stands_out, "finding": found.finding})
            for name in ("scale", "value", "q05", "q95", "p_value"):
                rows[-1][f"plain_{name}"] = getattr(found.plain, name, None)
        return pd.DataFrame(rows)

    def to_dict(self) -> dict[str, Any]:
        """What `macrochem contrast --json` prints."""
        return {
            "contrasts": [{**asdict(found), "finding": found.finding} for found in self.contrasts],
            "rankings": [{**asdict(found), "has_peak": found.has_peak} for found in self.rankings],
            "verdict": self.verdict,
            "notes": list(self.notes),
            "warnings": [warning.to_dict() for warning in self.warnings],
        }

    def __repr__(self) -> str:
        return f"<Contrasts of {self.fit.study.name!r}: {self.verdict}>"
