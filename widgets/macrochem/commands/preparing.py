"""The commands that fit nothing themselves."""

from __future__ import annotations

from argparse import Namespace

import macrochem as mc
from macrochem import inputs
from macrochem.charts import tables
from macrochem.charts.ledger import ledger_table
from macrochem.commands.console import Console, Verbatim, reading_notes


def balance(arguments: Namespace, console: Console) -> None:
    from macrochem.chemistry.energies import reaction_energy

    reaction = mc.balance(arguments.reaction, biomass_formula=arguments.biomass_formula)
    energy = reaction_energy(reaction, inputs.pairs("--formation-energy", arguments.formation_energy))
    record: dict[str, object] = {"coefficients": reaction.coefficients, "note": reaction.note}
    record |= {"gibbs_energy": energy.kilojoules, "missing_energies": energy.missing}
    equations = [Verbatim(text) for text in dict.fromkeys([str(reaction), reaction.formulas()])]
    lacking = f"ΔG°′ is not given, as no formation energy is known for {', '.join(energy.missing)}. To supply one, add"
    advice = [lacking, *(Verbatim(f'  --formation-energy "{name}=KJ_PER_MOL"') for name in energy.missing)]
    console.show(record, equations, advice if energy.missing else energy.sentence, reaction.note)


def read(arguments: Namespace, console: Console) -> None:
    study = inputs.open_study(arguments)
    reactions = study.system.is_balanced and tables.reaction_table(study.system)
    blocks = (tables.reading_table(study), ledger_table(study), tables.data_table(study), reactions)
    warnings = [f"WARNING: {text}" for text in study.warnings]
    console.show(study.to_dict(), *blocks, reading_notes(study), warnings)


def init(arguments: Namespace, console: Console) -> None:
    from macrochem.study.template import init_study

    keys = inputs.reading_keys(arguments) | ({"leave_out": arguments.without} if arguments.without else {})
    for path in init_study(arguments.out, table=arguments.input, **keys):
        console.say(f"Wrote {path}")


def app(arguments: Namespace, console: Console) -> None:
    start = inputs.open_editable(arguments) if arguments.input else None
    from macrochem.app import serve

    serve(start, port=arguments.port, open_browser=not arguments.no_browser)


def workshop(arguments: Namespace, console: Console) -> None:
    from macrochem.workshop import copy_workshop

    written, skipped = copy_workshop(arguments.folder)
    console.say("\n".join([*(f"Wrote {path}" for path in written), *(f"Kept your {path}" for path in skipped)]))
