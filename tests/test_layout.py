import ast
import subprocess
import sys

PARTS = (
    "errors moments distributions qbd matching fitting queues study data analysis plots reports cli"
)
KNOWS_NO_QUEUES = {"qbd": {"distributions"}, "data": set()}


def test_each_part_imports_only_those_before_it(root):
    parts = PARTS.split()
    for path in (root / "phqueue").rglob("*.py"):
        part = path.relative_to(root / "phqueue").parts[0].removesuffix(".py")
        if part in ("__init__", "__main__"):
            continue
        used = set()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                base = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                names = [(base + alias.name).split(".") for alias in node.names]
                used |= {name[1] for name in names if name[0] == "phqueue" and len(name) > 1}
        earlier = set(parts[: parts.index(part)]) if part in parts else set()
        allowed = KNOWS_NO_QUEUES.get(part, earlier) | {"errors", part}
        assert used & set(parts) <= allowed, path


def test_importing_loads_nothing_heavy():
    heavy = {"matplotlib", "networkx", "pandas", "scipy.stats", "joblib", "rich", "typer"}
    code = f"import sys, phqueue; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
