"""Write the reference pages of `booksim` and `booksim.toolkit` from their docstrings: `make docs`.

    python docs/tools/api_reference.py [--check]

With --check it writes nothing, and fails if a page is stale. It always fails if a public name, method or property has
no docstring. The source is read with griffe, and never imported.
"""

import argparse
import ast
import re
import sys
from collections.abc import Iterator
from pathlib import Path

import griffe

ROOT = Path(__file__).resolve().parents[2]
PAGES = {
    "booksim": ROOT / "docs" / "reference" / "api.md",
    "booksim.toolkit": ROOT / "docs" / "reference" / "toolkit.md",
}
NOTICE = "<!-- Made from the docstrings by docs/tools/api_reference.py. Edit those, and run `make docs`. -->"
WIDTH = 100

HELD_CLASSES = {"Inventory", "Leg", "Network", "Options", "Product", "Segment"}
"""Classes that users meet as arguments or fields. Those that a public function returns are found without a list."""
RULE_METHODS = {"allows", "blank_memory", "check_with", "describe", "offer", "sold"}
"""Every rule has these, for the engines to call. docs/reference/rules.md describes them once."""
PYDANTIC_SETTINGS = "model_config"
UNLISTED_TYPES = ("TypeVar(", "Annotated[")
"""Annotated types are those of a scenario's keys, which docs/reference/scenarios.md describes better."""

Documented = griffe.Class | griffe.Function | griffe.Attribute
Annotation = str | griffe.Expr | None
Row = tuple[str, Annotation, str]
"""A name, its type and its meaning."""


class Reference:
    """Renders pages, and remembers which classes it has described and which names lack a docstring."""

    def __init__(self) -> None:
        self.package = griffe.load("booksim", search_paths=[ROOT], docstring_parser="google", allow_inspection=False)
        self.undocumented: list[str] = []
        self._seen = {item.path for module in PAGES for item in self._exports(module).values()}
        self._waiting: list[griffe.Class] = []
        self._type_names: dict[str, griffe.Attribute] = {}

    def page(self, module: str) -> str:
        """The Markdown for one module's public names, and the classes that they lead to."""
        exports = self._exports(module)
        self._type_names = {}
        parts = [NOTICE, f"# `{module}`", *self._prose(self._find(module))]
        parts.append(" · ".join(f"[`{name}`](#{name.lower()})" for name in exports))
        functions = {name: item for name, item in exports.items() if item.is_function}
        classes = {name: item for name, item in exports.items() if name not in functions}
        for title, group in (("Functions", functions), ("Classes", classes)):
            parts.append(f"## {title}")
            for name, item in group.items():
                parts += self._entry(name, item)
        parts += ["## Classes that these return or use", f"They are not imported from `{module}` by name."]
        while self._waiting:
            item = self._waiting.pop(0)
            parts += self._entry(item.name, item, constructed=False)
        types = [(name, item.value, _meaning(item)) for name, item in sorted(self._type_names.items())]
        parts += ["## Names of types", _table("Name", types)]
        return "\n\n".join(parts) + "\n"

    def _find(self, path: str) -> griffe.Object:
        return _target(self.package.modules_collection[path])

    def _exports(self, module: str) -> dict[str, Documented]:
        names = sorted(map(str, self._find(module).exports or ()), key=str.lower)
        found = {name: self._find(f"{module}.{name}") for name in names}
        return {name: item for name, item in found.items() if isinstance(item, Documented)}

    def _entry(self, name: str, item: Documented, constructed: bool = True) -> Iterator[str]:
        yield f"### `{name}`"
        if isinstance(item, griffe.Function):
            yield from self._function(name, item)
        elif isinstance(item, griffe.Class):
            yield from self._class(item, constructed)
        else:
            yield from self._prose(item)

    def _function(self, name: str, function: griffe.Function) -> Iterator[str]:
        self._follow(function.returns, any_class=True)
        for parameter in function.parameters:
            self._follow(parameter.annotation)
        yield _signature(name, function)
        yield from self._prose(function)

    def _class(self, kind: griffe.Class, constructed: bool) -> Iterator[str]:
        members = {name: _target(member) for name, member in kind.all_members.items()}
        constructor = members.get("__init__")
        if constructed and isinstance(constructor, griffe.Function):
            yield _signature(kind.name, constructor)
        yield from self._prose(kind)
        if constructed and constructor and constructor.docstring:
            yield from self._prose(constructor)

        public = {name: item for name, item in members.items() if not name.startswith("_")}
        public.pop(PYDANTIC_SETTINGS, None)
        described = _described_fields(kind)
        fields = [self._field(item, described) for item in public.values() if isinstance(item, griffe.Attribute)]
        # griffe misses an attribute that is set outside `__init__`, or together with another.
        fields += [(name, None, meaning) for name, meaning in described.items() if name not in public]
        if fields:
            yield _table("Field or property", fields)

        is_rule = "check_with" in public
        for name, method in public.items():
            if not isinstance(method, griffe.Function):
                continue
            if is_rule and name in RULE_METHODS:
                for parameter in method.parameters:
                    self._follow(parameter.annotation)
                continue
            yield f"#### `{kind.name}.{name}`"
            yield from self._function(name, method)

    def _field(self, field: griffe.Attribute, described: dict[str, str]) -> Row:
        self._follow(field.annotation)
        meaning = _meaning(field) or described.get(field.name, "")
        if "property" in field.labels and not meaning:
            self.undocumented.append(field.path)
        return field.name, field.annotation, meaning

    def _follow(self, annotation: Annotation, any_class: bool = False) -> None:
        """Note the package's own classes and type aliases that an annotation names."""
        if not isinstance(annotation, griffe.Expr):
            return
        for part in annotation.iterate(flat=True):
            if not isinstance(part, griffe.ExprName) or not part.canonical_path.startswith("booksim."):
                continue
            try:
                kind = self._find(part.canonical_path)
            except KeyError:  # a type parameter
                continue
            if isinstance(kind, griffe.Attribute) and not str(kind.value).startswith(UNLISTED_TYPES):
                self._type_names[kind.name] = kind
            is_wanted = any_class or kind.name in HELD_CLASSES
            if isinstance(kind, griffe.Class) and is_wanted and kind.path not in self._seen:
                self._seen.add(kind.path)
                self._waiting.append(kind)

    def _prose(self, item: griffe.Object) -> Iterator[str]:
        if not item.docstring:
            self.undocumented.append(item.path)
            return
        for section in item.docstring.parse(
            "google", warnings=False, returns_multiple_items=False, returns_named_value=False
        ):
            if isinstance(section, griffe.DocstringSectionText):
                yield re.sub(r"docs/([\w/-]+\.md)", r"[docs/\1](../\1)", section.value)
            elif isinstance(section, griffe.DocstringSectionParameters | griffe.DocstringSectionOtherParameters):
                yield "\n".join(f"- `{entry.name}`: {_one_line(entry.description)}" for entry in section.value)
            elif isinstance(section, griffe.DocstringSectionReturns | griffe.DocstringSectionYields):
                label = section.kind.value.capitalize()
                yield from (f"**{label}:** {_one_line(entry.description)}" for entry in section.value)
            elif isinstance(section, griffe.DocstringSectionRaises):
                yield from (
                    f"**Raises `{entry.annotation}`:** {_one_line(entry.description)}" for entry in section.value
                )
            elif isinstance(section, griffe.DocstringSectionAdmonition):
                yield f"**{section.title}:** {section.value.description}"
            elif not isinstance(section, griffe.DocstringSectionAttributes):
                sys.exit(f"{item.path}: {Path(__file__).name} can't show a section of {section.kind.value}.")


def _target(member: griffe.Object | griffe.Alias) -> griffe.Object:
    return member.final_target if isinstance(member, griffe.Alias) else member


def _meaning(attribute: griffe.Attribute) -> str:
    """Its docstring, or else the description in its pydantic `Field`."""
    if attribute.docstring:
        return attribute.docstring.value
    for argument in attribute.value.arguments if isinstance(attribute.value, griffe.ExprCall) else ():
        if isinstance(argument, griffe.ExprKeyword) and argument.name == "description":
            return f"{ast.literal_eval(str(argument.value))}."
    return ""


def _table(first_header: str, rows: list[Row]) -> str:
    lines = [f"| {first_header} | Type | Meaning |", "| --- | --- | --- |"]
    for name, annotation, meaning in rows:
        cells = [f"`{name}`", f"`{annotation}`" if annotation else "", meaning]
        lines.append("| " + " | ".join(_one_line(cell).replace("|", r"\|") for cell in cells) + " |")
    return "\n".join(lines)


def _described_fields(kind: griffe.Class) -> dict[str, str]:
    """The entries under `Attributes:` in a class and its bases. One entry may name several, with commas."""
    described: dict[str, str] = {}
    for owner in [*reversed(kind.mro()), kind]:
        for section in owner.docstring.parse("google", warnings=False) if owner.docstring else ():
            if isinstance(section, griffe.DocstringSectionAttributes):
                for entry in section.value:
                    names = f"{entry.name} {entry.annotation}" if entry.name.endswith(",") else entry.name
                    described |= dict.fromkeys(re.findall(r"\w+", names), entry.description)
    return described


def _signature(name: str, function: griffe.Function) -> str:
    """A code block, with a line for each parameter if they don't fit on one."""
    parameters = []
    keywords_begun = False
    for parameter in function.parameters:
        if parameter.name in ("self", "cls"):
            continue
        text = parameter.name
        if parameter.kind is griffe.ParameterKind.var_positional:
            text = f"*{text}"
            keywords_begun = True
        elif parameter.kind is griffe.ParameterKind.var_keyword:
            text = f"**{text}"
        elif parameter.kind is griffe.ParameterKind.keyword_only and not keywords_begun:
            parameters.append("*")
            keywords_begun = True
        if parameter.annotation:
            text += f": {parameter.annotation}"
        if parameter.default and not text.startswith("*"):
            text += f" = {parameter.default}"
        parameters.append(text)
    returns = f" -> {function.returns}" if function.returns and function.name != "__init__" else ""
    line = f"{name}({', '.join(parameters)}){returns}"
    if len(line) > WIDTH:
        line = "\n".join([f"{name}(", *(f"    {text}," for text in parameters), f"){returns}"])
    return f"```py3\n{line}\n```"


def _one_line(text: str) -> str:
    return " ".join(text.split())


def main() -> None:
    """Write the pages, or check them."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="write nothing, and fail if a page is stale")
    check_only = parser.parse_args().check

    reference = Reference()
    faults = []
    for module, path in PAGES.items():
        text = reference.page(module)
        if not check_only:
            path.write_text(text, encoding="utf-8")
        elif not path.exists() or path.read_text(encoding="utf-8") != text:
            faults.append(f"{path.relative_to(ROOT)} is stale. Run: make docs")
    faults += [f"{name} is public, so it needs a docstring." for name in reference.undocumented]
    if faults:
        sys.exit("\n".join(faults))


if __name__ == "__main__":
    main()
