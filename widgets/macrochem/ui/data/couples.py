"""Controls that write the reactions from electron donors and acceptors."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

from macrochem.chemistry import redox
from macrochem.chemistry.formula import typeset
from macrochem.ui.toolkit.elements import Html, Inputs, folded, h, join
from macrochem.ui.toolkit.fields import COUPLE_LABELS

_UNSET = {"donor": "choose…", "acceptor": "none: fermentation"}


def couple_form(
    inputs: Inputs, couple: Mapping[str, Any], own_compounds: Sequence[str], assign: Callable[[str, list[str]], None]
) -> Html:
    """Each key shows its compounds as buttons that remove them, a list that adds one, and a box for any other."""
    chosen = {key: _names(couple.get(key)) for key in COUPLE_LABELS}
    usual = {
        "donor": redox.donors(),
        "acceptor": redox.acceptors(),
        "donor_product": [*_products(redox.donors(), chosen["donor"]), *redox.FERMENTATION_PRODUCTS],
        "acceptor_product": _products(redox.acceptors(), chosen["acceptor"]),
        "carbon_source": redox.CARBON_SOURCES,
        "nitrogen_source": redox.NITROGEN_SOURCES,
    }

    def field(key: str) -> Html:
        own, label, single = chosen[key], COUPLE_LABELS[key], key in redox.SOURCE_KEYS

        def add(name: str | None) -> None:
            assign(key, list(dict.fromkeys([*([] if single else own), name])) if name else own)

        chips = [
            inputs.button(
                f"{key}/{name}",
                f"{typeset(name)} ×",
                partial(assign, key, [other for other in own if other != name]),
                "button chip",
                aria_label=f"{label}: remove {name}",
            )
            for name in own
        ]
        prompt = ("another…" if single else "add…") if own else _UNSET.get(key, "the usual")
        offered = dict.fromkeys([*own_compounds, *usual[key]])
        choices = [(prompt, None), *((typeset(name), name) for name in offered if name not in own)]
        adding = [
            inputs.select(key, label, None, choices, add),
            inputs.text(f"{key}/other", f"{label}: another compound", "", add, placeholder="or type one"),
        ]
        content = [h("div", label, cls="name"), h("div", chips, cls="buttons"), h("div", adding, cls="entry even")]
        return h("div", content, cls="key", data_key=key, data_part=key)

    asked = ["donor", *(["acceptor", "donor_product"] if chosen["donor"] else [])]
    asked += ["acceptor_product"] * bool(chosen["acceptor"] or chosen["acceptor_product"])
    asked += [key for key in ("acceptor", "donor_product") if chosen[key] and key not in asked]
    sources = folded("Carbon and nitrogen for growth", map(field, redox.SOURCE_KEYS), cls="group", data_part="sources")
    return join(h("p", "Or build it from what they use and make", cls="help"), map(field, asked), sources)


def _names(value: Any) -> list[str]:
    return [str(name) for name in (value if isinstance(value, list | tuple) else [value] if value else [])]


def _products(usual: Mapping[str, list[str]], reactants: Iterable[str]) -> list[str]:
    return [product for reactant in reactants for product in usual.get(reactant, ())]
