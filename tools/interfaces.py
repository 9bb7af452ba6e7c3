"""The public names of an exported cell, with their signatures, docstrings and comments, read without importing it."""

import ast
import io
import tokenize
from collections.abc import Iterator
from dataclasses import dataclass, field

_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)
_SPECIAL = ("__init__", "__call__")


@dataclass(frozen=True)
class Parameter:
    "An argument of a function, or a field of a class."

    name: str
    annotation: str
    default: str
    comment: str


@dataclass(frozen=True)
class Definition:
    "A public function, class, method or constant."

    name: str
    signatures: list[str]  # One for each overload; for a constant, its source
    doc: str = ""
    parameters: list[Parameter] = field(default_factory=list)
    returns: str = ""
    bases: list[str] = field(default_factory=list)
    members: list["Definition"] = field(default_factory=list)


def _source(node: ast.AST | None) -> str:
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        return f'"{node.value}"'
    return "" if node is None else ast.unparse(node)


def _type(node: ast.expr | None) -> str:
    "An annotation, without the quotes of a forward reference."
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else _source(node)


def _public(name: str) -> bool:
    return not name.startswith("_") or name in _SPECIAL


def _parameters(node: ast.FunctionDef, comments: dict[int, str]) -> Iterator[Parameter]:
    arguments = node.args
    positional = [*arguments.posonlyargs, *arguments.args]
    defaults = [None] * (len(positional) - len(arguments.defaults)) + arguments.defaults
    for stars, argument, default in [
        *(("", *pair) for pair in zip(positional, defaults, strict=True)),
        ("*", arguments.vararg, None),
        *(("", *pair) for pair in zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True)),
        ("**", arguments.kwarg, None),
    ]:
        if argument and argument.arg not in ("self", "cls"):
            comment = comments.get((default or argument).end_lineno, "")
            yield Parameter(stars + argument.arg, _type(argument.annotation), _source(default), comment)


def _signature(node: ast.FunctionDef, typed: bool) -> str:
    "How a function is called. Types are left to the table of parameters, unless they tell overloads apart."
    decorators = {ast.unparse(decorator) for decorator in node.decorator_list}
    if decorators & {"property", "cached_property"}:
        return f"{node.name}  # A property"
    arguments = ast.parse(f"def f({ast.unparse(node.args)}): ...").body[0].args
    for group in (arguments.posonlyargs, arguments.args):
        group[:] = [argument for argument in group if argument.arg not in ("self", "cls")]
    for argument in () if typed else ast.walk(arguments):
        if isinstance(argument, ast.arg):
            argument.annotation = None
    call = f"{node.name}({ast.unparse(arguments)})" + (f" -> {_type(node.returns)}" if typed else "")
    return call + ("  # Called on the class" if decorators & {"classmethod", "staticmethod"} else "")


def _function(versions: list[ast.FunctionDef], comments: dict[int, str]) -> Definition:
    "One definition from a function's overloads and its implementation, which comes last."
    overloads = [node for node in versions if "overload" in map(ast.unparse, node.decorator_list)]
    node = versions[-1] if overloads else versions[0]
    signatures = [_signature(each, typed=True) for each in overloads] or [_signature(node, typed=False)]
    doc = ast.get_docstring(node) or ""
    return Definition(node.name, signatures, doc, list(_parameters(node, comments)), _type(node.returns))


def _default(value: ast.expr | None) -> str:
    "A field's default, also when it is given through `field`."
    if isinstance(value, ast.Call) and ast.unparse(value.func) == "field":
        given = {keyword.arg: _source(keyword.value) for keyword in value.keywords}
        if factory := given.get("default_factory"):
            return factory.removeprefix("lambda: ") if factory.startswith("lambda: ") else f"{factory}()"
        return given.get("default", "")
    return _source(value)


def _class(node: ast.ClassDef, lines: list[str], comments: dict[int, str]) -> Definition:
    fields = [
        Parameter(name, _type(item.annotation), _default(item.value), comments.get(item.end_lineno, ""))
        for item in node.body
        if isinstance(item, ast.AnnAssign) and _public(name := ast.unparse(item.target))
    ]
    members = _definitions([item for item in node.body if not isinstance(item, ast.AnnAssign)], lines, comments)
    bases = [ast.unparse(base) for base in node.bases]
    return Definition(node.name, [], ast.get_docstring(node) or "", fields, bases=bases, members=list(members))


def _definitions(body: list[ast.stmt], lines: list[str], comments: dict[int, str]) -> Iterator[Definition]:
    for node in body:
        if isinstance(node, ast.ClassDef) and _public(node.name):
            yield _class(node, lines, comments)
        elif isinstance(node, _FUNCTIONS) and _public(node.name):
            versions = [other for other in body if isinstance(other, _FUNCTIONS) and other.name == node.name]
            if node is versions[0]:
                yield _function(versions, comments)
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            source = [line[node.col_offset :] for line in lines[node.lineno - 1 : node.end_lineno]]
            shown = "\n".join(source if len(source) <= 12 else [*source[:6], "    ...", source[-1]])
            for target in node.targets if isinstance(node, ast.Assign) else [node.target]:
                names = [item.id for item in getattr(target, "elts", [target]) if isinstance(item, ast.Name)]
                yield from (Definition(name, [shown]) for name in names if _public(name))


def find_definitions(code: str) -> list[Definition]:
    "The public names of an exported cell."
    tokens = tokenize.generate_tokens(io.StringIO(code).readline)
    comments = {token.start[0]: token.string.lstrip("# ") for token in tokens if token.type == tokenize.COMMENT}
    wanted = {line: text for line, text in comments.items() if not text.startswith(("noqa", "type:"))}
    return list(_definitions(ast.parse(code).body, code.split("\n"), wanted))
