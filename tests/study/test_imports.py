import ast
from graphlib import TopologicalSorter
from pathlib import Path

import macrochem.study

ROOT = Path(macrochem.study.__file__).parents[2]


def test_no_files_import_each_other_in_a_circle():
    """Imports within functions, and those that only a type checker makes, count too."""
    imports = {}
    for path in (ROOT / "macrochem" / "study").rglob("*.py"):
        own = imports[".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")] = set()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                own |= {node.module, *(f"{node.module}.{name.name}" for name in node.names)}
            elif isinstance(node, ast.Import):
                own |= {name.name for name in node.names}
    order = list(TopologicalSorter(imports).static_order())  # It raises an error that names a circle.
    assert order.index("macrochem.study.study") < order.index("macrochem.study.read")
