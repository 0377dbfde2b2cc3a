"""Study files that ship with the package."""

from importlib.resources import files

from betagrid.errors import InputError, suggest


def example_names() -> list[str]:
    """The studies that ship with Betagrid."""
    return sorted(
        entry.name.removesuffix(".yaml") for entry in files(__name__).iterdir() if entry.name.endswith(".yaml")
    )


def example_text(name: str) -> str:
    if name not in example_names():
        raise InputError("example", f"there is none named '{name}'. {suggest(name, example_names())}")
    return (files(__name__) / f"{name}.yaml").read_text(encoding="utf-8")


def solver_example() -> dict[str, bytes]:
    """A study of model external and its solver, by their file names. It needs OpenSeesPy, so it is not listed."""
    return {name: (files(__name__) / "opensees_frame" / name).read_bytes() for name in ("study.yaml", "frame.py")}
