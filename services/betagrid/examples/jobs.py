"""The jobs that the page offers on its first screen, and the study that each starts from."""

from importlib.resources import files
from typing import NamedTuple


class Start(NamedTuple):
    button: str
    file: str
    """The study's path within this package, without .yaml."""
    tab: str = ""
    """The tab of the form to open, if not the first."""
    hint: str = ""
    """What to do in the form."""

    @property
    def text(self) -> str:
        return files(__package__).joinpath(*f"{self.file}.yaml".split("/")).read_text(encoding="utf-8")


class Job(NamedTuple):
    picture: str
    about: str
    starts: tuple[Start, ...]


_TO_SIZE = "The live load is the worst of one year. To size an input for the target β, set it to “Solve for”."
_SAMPLE_BRIDGE = "This is a sample bridge, with traffic in its worst place. Change it under Inputs, or run it as it is."

JOBS = (
    Job(
        "correlation",
        "How correlated loads and stay tensions change a bridge's β.",
        (Start("Sweep correlation cases", "starts/correlation", hint=_SAMPLE_BRIDGE),),
    ),
    Job(
        "layouts",
        "Harp, fan and radial stays: reliability, displacements and forces.",
        (Start("Compare bridge types", "starts/layouts", hint=_SAMPLE_BRIDGE),),
    ),
    Job(
        "grid",
        "A micropile's settlement by blow count, length and diameter.",
        (Start("Grid soil parameters", "pile-design-grid"),),
    ),
    Job(
        "frame",
        "Its β, what governs, and the sizes that it needs.",
        (
            Start(
                "Your own bridge",
                "starts/bridge",
                hint=f"Sections, loads and their scatter are those of a sample bridge until you give yours. {_TO_SIZE}",
            ),
            Start(
                "Your own frame",
                "frame-portal",
                hint="Change the tables of this sample frame, or bring your own under Table files.",
            ),
        ),
    ),
    Job(
        "pile",
        "The length that a borehole or a sounding calls for, and what a load test proves.",
        (
            Start(
                "A pile from your site file",
                "starts/pile",
                "Site file",
                f"Upload the site file, then give the pile and its load under Inputs. {_TO_SIZE}",
            ),
            Start(
                "Update β by a load test",
                "starts/load-test",
                "Observed",
                "Upload the test's curve, then give the tested pile and its working load under Inputs. Its ground is "
                "an SPT N there, or a site file.",
            ),
        ),
    ),
    Job(
        "life",
        "The years that remain to a structure that has stood for decades, and is corroding.",
        (
            Start(
                "How long will it last?",
                "starts/life",
                "Life",
                "This is a sample bridge with corroding stays. The years for which they were protected (under Inputs), "
                "their rate of corrosion and every scatter (under Random variables) are assumed: give your own.",
            ),
        ),
    ),
    Job(
        "formula",
        "Any limit state, written out or computed by your script or program.",
        (
            Start(
                "Your own formula",
                "formula-beam",
                "Formulas",
                "Replace this beam's formulas, and give their names values under Inputs and Random variables.",
            ),
            Start("Your own solver", "starts/solver"),
        ),
    ),
)
