import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import macrochem

ROOT = Path(macrochem.__file__).parents[1]


@pytest.mark.parametrize("folder", ["chemistry", "study", "model", "analysis", "publish", "ui"])
def test_no_files_import_each_other_in_a_circle(folder):
    """Imports within functions, and those that only a type checker makes, count too."""
    imports = {}
    for path in (ROOT / "macrochem" / folder).rglob("*.py"):
        own = imports[".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")] = set()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                own |= {node.module, *(f"{node.module}.{name.name}" for name in node.names)}
            elif isinstance(node, ast.Import):
                own |= {name.name for name in node.names}
    # It raises an error that names a circle.
    assert imports and imports.keys() <= set(TopologicalSorter(imports).static_order())
