"""What the vessel was and how the changes were worked out, in the sentences of a paper."""

from collections.abc import Mapping

from macrochem.study.keys.declared import Keys
from macrochem.study.ledger.stated import FEED_ENTRIES
from macrochem.study.reading.series import Measured
from macrochem.study.reading.times import Times
from macrochem.study.tables.labels import as_text
from macrochem.study.units.numerals import Cell
from macrochem.study.units.parsing import parse_estimate, split_quantity
from macrochem.study.wording import listed


def describe_methods(measured: Measured, gases: list[str], times: Times | None, keys: Keys) -> tuple[str, ...]:
    """`gases` are those that were read in the off-gas."""
    feeds = [_feed(entries, times.unit if times else "") for entries in keys.fed]
    if added := dict.fromkeys(series.role.name for series in measured.series if series.role.part == "fed"):
        feeds.append(f"known amounts of {listed(added)}")
    sentences = [_vessel(measured, feeds, keys)]
    bottle = next(filter(None, measured.bottles), None)
    if bottle and any(series.headspace is not None for series in measured.series):
        sentences.append(
            "Gases were totalled over the headspace and the liquid, taken to be in equilibrium, with the constants of "
            "phreeqc.dat (USGS)."
        )
    if bottle and feeds:
        sentences.append(f"They were fed {' and '.join(feeds)}.")
    if gases:
        flow = keys.off_gas.get("flow", "")
        source = f"from the off-gas at a gas flow of {flow}" if split_quantity(flow) else "from the off-gas"
        how = (
            "integrated over time"
            if times
            else "used as given"
            if measured.basis.rate
            else "divided by the dilution rate"
        )
        sentences.append(f"Rates of {' and '.join(gases)} {source} were {how}.")
    if any(series.is_collected for series in measured.series):
        sentences.append("Gas was measured as the amount produced, and what stayed dissolved was neglected.")
    losses = [
        *(
            [f"samples of {keys.sampled}" if split_quantity(keys.sampled) else "the samples drawn"]
            if keys.sampled
            else []
        ),
        *(["evaporation"] if keys.evaporated else []),
        *(f"the first-order decay of {name} at {rate}" for name, rate in keys.decay.items()),
    ]
    if losses:
        sentences.append(f"The mass balance allowed for {' and '.join(losses)}.")
    if keys.negligible:
        sentences.append(f"Residual {' and '.join(keys.negligible)} was taken as negligible where it was not measured.")
    return tuple(filter(None, sentences))


def _vessel(measured: Measured, feeds: list[str], keys: Keys) -> str:
    if bottle := next(filter(None, measured.bottles), None):
        return str(bottle)
    size = ""
    if isinstance(keys.volume, float):
        size = f" of {keys.volume:g} L" if keys.volume >= 1 else f" of {keys.volume * 1e3:g} mL"
    if measured.basis.rate:
        return (
            f"Cultures were chemostats{size}, given as rates." if keys.growth_rate else "The data were given as rates."
        )
    if keys.growth_rate:
        held = [f"{text} {name}" for name, text in keys.start.items() if parse_estimate(text)]
        fed = f", fed {listed(held)}" if held else ""
        return f"Cultures were chemostats{size} at steady state{fed}; changes are the outflow less the feed."
    if keys.feed or keys.start_is_feed:
        return "Changes are what the cultures held less what their feed held."
    if feeds:
        return f"Cultures were fed-batches{size}{' at the start' * bool(size)}, fed {' and '.join(feeds)}."
    # A table of changes does not say how its cultures were grown.
    return f"Cultures were batches{size}." if size else ""


def _feed(entries: Mapping[str, Cell], time_unit: str) -> str:
    def time(name: str) -> str:
        return str(entries[name]) if isinstance(entries[name], str) else f"{entries[name]:g} {time_unit}"

    texts = {name: as_text(entry) for name, entry in entries.items()}
    held = [
        f"{text} {name}" if parse_estimate(text) else name for name, text in texts.items() if name not in FEED_ENTRIES
    ]
    amount = texts.get("rate") or texts.get("volume", "")
    phrase = listed(held) or "a liquid with no measured compound"
    phrase += f" ({amount})" if split_quantity(amount) else " in logged volumes"
    return phrase + "".join(
        f" {word} {time(name)}" for name, word in (("start", "from"), ("end", "to")) if name in entries
    )
