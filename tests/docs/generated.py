"""The parts of the docs that are written from the code. Each stands between `<!-- NAME -->` and `<!-- end -->`."""

import inspect
import re

import typer

import betagrid
from betagrid.cli.app import app
from betagrid.methods import INNER_WORKINGS, METHODS
from betagrid.methods.life.sampler import LifeSampler
from betagrid.methods.surrogate.method import Surrogate
from betagrid.models.reference_tables import declaration_tables
from betagrid.probability.distributions import DISTRIBUTIONS
from tests.docs import notebook
from tests.docs.snippets import ROOT


def markdown_table(headings, rows):
    def line(cells):
        escaped = (cell if cell.startswith("`") else cell.replace("*", r"\*") for cell in map(str, cells))
        return "| " + " | ".join(cell.replace("|", r"\|") for cell in escaped) + " |"

    return "\n".join(map(line, [headings, ["---"] * len(headings), *rows]))


def with_block(page, name, content):
    text, count = re.subn(rf"(?s)(<!-- {name} -->\n).*?(<!-- end -->)", lambda m: f"{m[1]}{content}\n{m[2]}", page)
    assert count == 1, f"the page has no place for {name}"
    return text


def write_block(page, name, content):
    path = ROOT / "docs" / page
    path.write_text(with_block(path.read_text(), name, content))


def model_reference(name):
    parts = []
    for title, (headings, rows) in declaration_tables(betagrid.describe_model(name)).items():
        listed = "\n".join(f"- {row[0]}" for row in rows)
        table = markdown_table([word.capitalize() for word in headings], [[f"`{row[0]}`", *row[1:]] for row in rows])
        parts.append(f"### {title}\n\n{listed if len(headings) == 1 else table}")
    return "\n\n".join(parts)


def distributions():
    rows = []
    for name, text in betagrid.describe_distributions().items():
        family = DISTRIBUTIONS[name]
        own = {key: f"`{key}`" if needed else f"(`{key}`)" for key, needed in family.parameters().items()}
        rows.append([f"`{name}`", text, " ".join(own.values()), " ".join(own[key] for key in family.beside_moments)])
    return markdown_table(["Distribution", "Is", "Own parameters", "Beside a mean and a spread"], rows)


def method_options():
    options = {}
    for name, method in METHODS.items():
        for option, field in method.model_fields.items():
            options.setdefault((option, field.default, field.description), []).append(name)
    rows = [
        [f"`{option}`", ", ".join(names), "" if default is None else default, text]
        for (option, default, text), names in options.items()
    ]
    return markdown_table(["Option", "Methods", "Default", "Meaning"], sorted(rows, key=lambda row: row[0]))


def method_flags(methods, without=()):
    known = {flag for method in without for flag in method.flags}
    flags = dict.fromkeys(flag for method in methods for flag in method.flags if flag not in known)
    return markdown_table(["Flag", "Meaning"], [[f"`{flag.name}`", flag.help] for flag in flags])


def commands():
    def rows(group, prefix):
        for name, command in group.commands.items():
            if hasattr(command, "commands"):
                yield from rows(command, f"{prefix}{name} ")
                continue
            arguments = [
                (each.metavar or (each.name if each.required else f"[{each.name}]")).upper()
                for each in command.params
                if each.param_type_name == "argument"
            ]
            options = [f"`{each.opts[0]}`" for each in command.params if each.param_type_name == "option"]
            yield [f"`{' '.join([prefix + name, *arguments])}`", " ".join(options), command.help.split("\n")[0]]

    return markdown_table(["Command", "Options", "Does"], rows(typer.main.get_command(app), ""))


def public_surface():
    """Each public name with its parameters, and its first line of help."""

    def entry(name, thing):
        parameters = (
            ""
            if isinstance(thing, property) or (inspect.isclass(thing) and name not in BUILT_BY_USERS)
            else _parameters(thing)
        )
        return name + parameters, (inspect.getdoc(thing) or "").split("\n")[0]

    for name in betagrid.__all__:
        yield entry(name, thing := getattr(betagrid, name))
        if name in ("Client", "Study", "Model", "Batch"):
            for member, value in vars(thing).items():
                if not member.startswith("_") and (inspect.isfunction(value) or isinstance(value, property)):
                    yield entry(f"{name}.{member}", value)


BUILT_BY_USERS = (
    "Client",
    "Number",
    "Choice",
    "Text",
    "Table",
    "Output",
    "LimitState",
    "Flag",
    "Response",
    "Finding",
    "SuggestedFix",
    "Face",
    "PointChart",
)


def _parameters(thing):
    parameters = [
        each.replace(annotation=each.empty)
        for each in inspect.signature(thing).parameters.values()
        if each.name != "self"
    ]
    return str(inspect.Signature(parameters))


def blocks():
    for name in ("bridge", "frame", "micropile", "sand"):
        yield f"{name}.md", f"reference: {name}", model_reference(name)
    yield "study-file.md", "distributions", distributions()
    yield "methods.md", "options", method_options()
    yield "methods.md", "flags", method_flags(METHODS.values())
    yield (
        "solve-and-observe.md",
        "flags",
        method_flags(INNER_WORKINGS.values(), [*METHODS.values(), Surrogate, LifeSampler]),
    )
    yield "life.md", "flags", method_flags([LifeSampler], METHODS.values())
    yield "surrogate.md", "flags", method_flags([Surrogate])
    yield "commands.md", "commands", commands()
    yield (
        "python.md",
        "surface",
        markdown_table(["Name", "Is"], [[f"`{name}`", text] for name, text in public_surface()]),
    )


if __name__ == "__main__":
    for block in blocks():
        write_block(*block)
    notebook.PATH.write_text(notebook.text())
