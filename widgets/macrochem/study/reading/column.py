"""One column of a table, and what is known of it."""

from dataclasses import dataclass

from macrochem.study.reading.roles import Role
from macrochem.study.tables.scales import Scale


@dataclass(frozen=True)
class Column:
    header: str
    role: Role | None = None
    unit: str = ""
    reason: str = ""  # Why it has no role, if it might have been expected to.
    declared: bool = False
    use: str = ""  # The key that names it, such as "volume", or "sd".
    sd_of: str = ""  # The header of the column whose sd it gives.
    relative: bool = False  # That sd is a percentage of the value.
    unit_assumed: bool = False
    unused_compound: bool = False
    resembles: Role | None = None  # The measurement that it nearly names.
    scale: Scale = Scale()  # noqa: RUF009  It is frozen.
    weighs: str = ""  # What it gives in place of dry weight, such as protein.
    caution: str = ""  # What to warn of, if the column is used in the end.
