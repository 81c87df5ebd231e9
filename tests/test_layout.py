import ast
from pathlib import Path

SOURCE = Path(__file__).parents[1] / "src" / "ipgfast"
LAYERS = [
    "model",
    "_core",
    "responses",
    "polymatrix",
    "algorithms",
    "games",
    "io",
    "batch",
    "plot",
    "cli",
]


def imported_layers(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for alias in node.names:
                package, *parts = (prefix + alias.name).split(".")
                if package == "ipgfast" and parts[:1] != ["__version__"]:
                    yield parts[0] if parts and parts[0] in LAYERS else LAYERS[-1]


def test_imports_point_down_the_layers():
    upward = [
        (path.name, other)
        for rank, layer in enumerate(LAYERS)
        for path in (SOURCE / layer).rglob("*.py*")
        if path.suffix in (".py", ".pyi")
        for other in imported_layers(path)
        if LAYERS.index(other) > rank
    ]
    assert upward == []
