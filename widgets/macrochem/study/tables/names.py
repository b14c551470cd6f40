"""What the header of a column that is no measurement suggests: a time, a culture's name, a remark."""

import re

from macrochem.study.units.headers import bare_name, unit_of, without_unit
from macrochem.study.units.parsing import HOURS, plain_size
from macrochem.study.wording import loose

_NUMBERED = r"s?( ?(id|name|no\.?|number|#))?"
REPLICATE = re.compile(
    rf"(culture|vial|bottle|flask|tube|well|reactor|sample|(bio(logical)? ?)?rep(licate)?){_NUMBERED}|id"
)
GROUP = re.compile(rf"(exp|experiment|run|batch|strain|trial){_NUMBERED}")
INJECTION = re.compile(rf"(inj(ection)?|tech(nical)? ?rep(licate)?|repeat){_NUMBERED}")
REMARK = re.compile(r"notes?|comments?|remarks?|date|operator|no\.?|#|row|index|column \d+|unnamed: \d+|.+ area")
# Numbers under these headers are names, and those under the next are amounts.
IDENTIFIER = re.compile(rf"(strain|clone|isolate|mutant|variant|line|colony|genotype|construct|label){_NUMBERED}|name")
SETTING = re.compile(r"t|temp(erature)?|d|mu|μ|(dilution|growth) rate|ph|salinity|rpm")
TREATMENT = re.compile(
    r"condition|exp(eriment)?s?( id)?|treatment|group|medium|media|substrate|carbon source|species|organism|sheet|file"
)
_TIME = re.compile(
    r"((elapsed|incubation|sampling|sample|process|run|culture|cultivation|fermentation|clock) ?)?time"
    r"( ?(point|stamp|elapsed|of day|h|hr|hours|d|days|min))?|hours?|days?|minutes|date ?(and|/|&)? ?time|elapsed"
    r"|time (in|since|after) .+|(hours|days) (of|since|after|post) .+|eft|zeit|temps|tiempo"
)
WELL = "well"
FEWEST_WELLS = 4  # That show a row to be a plate's header. Alone, H2 and O2 are compounds.
_WELL = re.compile(r"([A-P])(0?[1-9]|1\d|2[0-4])", re.IGNORECASE)


def is_named(header: str, *patterns: re.Pattern[str]) -> bool:
    name = loose(bare_name(header))
    return any(pattern.fullmatch(name) for pattern in patterns)


def names_cultures(header: str) -> bool:
    return is_named(header, REPLICATE, GROUP)


def is_time_name(header: str) -> bool:
    name = without_unit(header)
    is_symbol = loose(name) == "t" and bool(plain_size(unit_of(header), "hour"))
    return is_symbol or is_named(header, _TIME) or is_named(name, _TIME)


def hours_named(header: str) -> float | None:
    """The hours in the unit of time that a header gives, in brackets or as a word of its name."""
    words = (word for word in re.findall("[a-z]+", loose(header)) if word in HOURS and (len(word) > 1 or word == "h"))
    return plain_size(unit_of(header), "hour") or HOURS.get(next(words, ""))


def counts_samples(header: str) -> bool:
    """Whether a column named like a time may only number the samples."""
    return is_time_name(header) and "point" in loose(header) and not hours_named(header)


def well_name(text: str) -> str:
    """The "A1" of "a01"; empty for what is no well of a plate."""
    match = _WELL.fullmatch(text)
    return f"{match[1].upper()}{int(match[2])}" if match else ""
