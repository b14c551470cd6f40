"""A chemistry as the chemistry widget shows it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from macrochem.chemistry.balance import balance
from macrochem.chemistry.energies import reaction_energy
from macrochem.chemistry.formula import typeset
from macrochem.chemistry.population import MAX_REACTIONS
from macrochem.chemistry.reaction import Reaction
from macrochem.chemistry.system import GrowthSystem
from macrochem.errors import InputError
from macrochem.ui.data.reaction_form import ReactionForm
from macrochem.ui.toolkit import blocks
from macrochem.ui.toolkit.elements import action, h

_NO_REACTION = (
    "The yield is what you measured of the biomass, over the substrate used. With reactions, the other compounds "
    "would sharpen and check it, and could turn a count or an OD into grams. To add them, choose a donor and an "
    "acceptor, or type them."
)


def system_page(system: GrowthSystem) -> tuple[blocks.Page, str]:
    """The page and its status line."""
    content = [blocks.html(h("h3", system.title), system.description != system.title and h("p", system.description))]
    if not system.is_balanced:
        return blocks.page([*content, blocks.text(_NO_REACTION)]), "No reaction is assumed."
    for population in system.populations:
        of = f" of {population.name}" if len(system.populations) > 1 else ""
        content.append(blocks.text(f"Catabolism{of}: how it gains energy", "title"))
        for number, reaction in enumerate(population.catabolism):
            content += _reaction(reaction, system.formation_energies)
            if len(population.catabolism) > 1:
                content.append(blocks.html(action("Drop this reaction", "link", drop=[population.name, number])))
        content += [blocks.text(f"Anabolism{of}: how it makes cells", "title"), *_reaction(population.anabolism)]
        biomass = population.biomass
        content.append(
            blocks.text(f"Biomass is {typeset(biomass.formula)}, which weighs {biomass.molar_mass:.2f} g/C-mol.")
        )
    return blocks.page(content), "Every element and the charge balance."


def lines_that_balance(forms: Iterable[ReactionForm], compounds: Mapping[str, str]) -> blocks.Page:
    """One reaction can be looked at before the others are written."""
    content = []
    for form in forms:
        formula = form.formula.value.strip() or None
        for line in (*form.lines()[:MAX_REACTIONS], form.anabolism.value):
            with suppress(InputError):
                content += _reaction(balance(line, biomass_formula=formula, compounds=compounds))
    return blocks.page([blocks.text("These balance on their own", "title"), *content] if content else [])


def _reaction(reaction: Reaction, energies: Any = None) -> list[blocks.Block]:
    assumed = reaction.note and h("p", h("strong", "Assumed. "), reaction.note, cls="notice")
    energy = reaction_energy(reaction, energies) if energies is not None else None
    released = f" · ΔG°′ = {energy.kilojoules:.0f} kJ" if energy and energy.kilojoules is not None else ""
    return [
        blocks.html(
            h("p", reaction.typeset(), cls="lead"),
            h("p", reaction.typeset(formulas=True) + released, cls="note"),
            assumed,
        )
    ]
