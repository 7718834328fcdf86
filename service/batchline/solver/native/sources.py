"""Finds the source files of a kernel by reading their imports. Nothing is imported."""

import ast
from collections.abc import Iterable, Iterator
from importlib.util import find_spec, resolve_name
from pathlib import Path


def file_of(module: str) -> Path | None:
    package, *inner = module.split(".")
    spec = find_spec(package)
    if spec is None or spec.origin is None:
        return None
    path = Path(spec.origin).parent.joinpath(*inner)
    return next((f for f in (path / "__init__.py", path.with_suffix(".py")) if f.is_file()), None)


def sources_of(module: str) -> dict[str, bytes]:
    """The module, and all that it imports from its own top package, directly or not."""
    top, unread = module.partition(".")[0], [module]
    sources: dict[str, bytes] = {}
    while unread:
        name = unread.pop()
        if name not in sources and (file := file_of(name)):
            sources[name] = file.read_bytes()
            package = name if file.stem == "__init__" else name.rpartition(".")[0]
            unread += _imports(_opening(sources[name], file).body, package, top)
    return sources


def _opening(source: bytes, file: Path) -> ast.Module:
    """As far as the last import, since parsing the rest would slow every load."""
    end = source.find(b"\n\n\n", max(0, source.rfind(b"import")))
    try:
        return ast.parse(source[:end] if end > 0 else source, file)
    except SyntaxError:
        return ast.parse(source, file)


def _imports(statements: Iterable[ast.AST], package: str, top: str) -> Iterator[str]:
    for node in statements:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name.split(".")[0] == top)
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            if base.split(".")[0] == top:
                inner = [f"{base}.{alias.name}" for alias in node.names]
                is_package = (file := file_of(base)) and file.stem == "__init__"
                yield from (name if is_package and file_of(name) else base for name in inner)
        elif not isinstance(node, ast.expr):
            yield from _imports(ast.iter_child_nodes(node), package, top)
