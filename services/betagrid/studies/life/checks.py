"""Whether a study's `life` and `renews` have one plain meaning, and whether its method can serve them."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

from betagrid.errors import InputError
from betagrid.findings import Finding, Weight
from betagrid.methods.life.draws import sampled_renewals
from betagrid.methods.life.service_life import AGE, Renewal, ServiceLife
from betagrid.methods.surrogate.options import surrogate_of
from betagrid.probability.joint import Joint
from betagrid.studies.grid import Case, Grid
from betagrid.studies.life.ageing import ageing_of
from betagrid.studies.life.renewals import NEVER, is_nearly_whole
from betagrid.studies.observed.circumstances import TRANSIENT_LOADS
from betagrid.studies.observed.entries import Observation
from betagrid.studies.schema import RandomEntry
from betagrid.studies.sizes import OF_MAXIMA

_DRAWS_A_YEAR = (1, 4, 12, 52, 365, 8766)
"""A year, a season, a month, a week, a day and an hour: the periods for which loads are recorded."""
_LOAD_LASTS = (
    "{variable} has a distribution of maxima, and keeps one value for life. If it is a load, β is too high: give it "
    "renews. Write 'renews: never' if it does last."
)


def check_life(
    grid: Grid, case: Case, indices: Sequence[int], observations: Sequence[Observation], is_new: bool
) -> list[Finding]:
    """Raise InputError if a case cannot be run over its life, or needs one and has none. Return notes for the user."""
    for name, entry in case.random.items():
        _check_periods_of(
            name, entry, grid.life, needs_a_period=grid.is_for_reliability and not case.method.scalars_only
        )
    if (life := grid.life) is None:
        return []
    _check_method(grid, case)

    def case_at(age: int) -> Case:
        return grid.case(indices, {AGE: age})

    joint, _ = grid.joint(case)
    ageing = ageing_of(grid, case, joint, observations, case_at)
    try:
        grid.joint(case_at(life.until))
    except InputError as error:
        raise InputError(error.place, f"at age {life.until}, {error.reason}") from None
    _check_nesting(case, joint, ageing.renewals)
    if case.method.over_a_life != "bounded":
        sampled_renewals(joint, ageing.renewals, ageing.observed, case.method.over_a_life == "plain")
    if observations:
        sampled_renewals(joint, ageing.renewals, ageing.observed, is_plain=False)
    return _check_lasting_loads(grid, case, life, ageing.follows_age) if is_new else []


def _check_method(grid: Grid, case: Case) -> None:
    if not case.random:
        raise InputError(
            "life", "nothing is random, so there is no β. Add random variables, or remove life and sweep age."
        )
    if not grid.model.limit_states:
        raise InputError("life", "nothing can fail, as the study has no limit state. Add one.")
    if not case.method.over_a_life:
        raise InputError(
            "analysis.method",
            f"method {case.method.name} cannot serve life. Use method auto, monte_carlo, form or sorm, or remove life. "
            "To study one year, give age under inputs.",
        )
    if surrogate_of(case.method):
        raise InputError(
            "analysis.surrogate",
            "a surrogate learns one failure region, and each year of a life has another, so it cannot serve life. "
            "Remove it. On a slow model use method form, which bounds the curves in a few hundred calls.",
        )


def _check_periods_of(name: str, entry: RandomEntry, life: ServiceLife | None, needs_a_period: bool) -> None:
    place = f"random.{name}"
    if life is None and needs_a_period and entry.renews not in (None, NEVER):
        raise InputError(
            f"{place}.renews",
            f"{name} is renewed, but the study has no life, so β would be that of one draw. Add 'life: {{until: 50}}', "
            "or remove renews.",
        )
    if entry.return_period and needs_a_period and entry.renews is None and entry.maximum_of is None:
        raise InputError(
            f"{place}.return_period",
            f"this makes {name} the worst of one year. Give 'renews: 1' and a life, or the number of years that β is "
            "for under maximum_of.",
        )
    if not entry.is_a_maximum or entry.renews in (None, NEVER):
        return
    if entry.data is not None and entry.draws == "shared":
        raise InputError(
            f"{place}.maximum_of",
            f"all draws of {name} share what its data leave unknown. Remove maximum_of, and give under renews how long "
            "one draw lasts.",
        )
    if not _is_plain_maximum(entry, life):
        raise InputError(
            f"{place}.maximum_of",
            f"with renews, each renewal would be the largest of {entry.maximum_of:g} draws, and the life takes the "
            "largest again. Remove maximum_of, and give under renews how long one draw lasts, such as 1 for "
            "annual maxima.",
        )


def _is_plain_maximum(entry: RandomEntry, life: ServiceLife | None) -> bool:
    """Whether one draw lasts a year, a month or the like, or some years, and the number is not that of the life."""
    if not isinstance(period := entry.renews, float):
        return False
    if life and period == 1 and entry.maximum_of in (life.until, len(life.ages)):
        return False
    a_year = entry.maximum_of / period
    is_recorded = any(abs(a_year - usual) <= 0.01 * usual for usual in _DRAWS_A_YEAR)
    return is_recorded or (entry.maximum_of < 1 and a_year < 1 and is_nearly_whole(1 / a_year))


def _check_nesting(case: Case, joint: Joint, renewals: Mapping[str, Renewal]) -> None:
    for (slower, first), (name, second) in pairwise(renewals.items()):
        if first.per_year and not is_nearly_whole(ratio := second.per_year / first.per_year):
            raise InputError(
                f"random.{name}.renews",
                f"a draw of {slower} lasts {ratio:.3g} draws of {name}. Within a year, each period must hold a whole "
                f"number of the next shorter. Give {1 / (first.per_year * round(ratio)):.4g}.",
            )
    correlated = {name for *pair, _ in joint.correlations if pair[0] != pair[1] for name in pair}
    for (slower, first), (name, second) in pairwise(item for item in renewals.items() if item[0] in correlated):
        if not {*first.starts} <= {*second.starts}:
            raise InputError(
                case.correlation_place,
                f"{slower} and {name} are both correlated, and {slower} is renewed in years when {name} is not. A "
                "variable is drawn given the slower ones, so renew it whenever they are, or remove a correlation.",
            )


def _check_lasting_loads(grid: Grid, case: Case, life: ServiceLife, follows_age: bool) -> list[Finding]:
    """Refuse a load that keeps one value for life by oversight. Having survived it once would prove it harmless."""
    unsaid = {name: entry for name, entry in case.random.items() if entry.renews is None}
    is_credited = life.survived > 0 and len(unsaid) == len(case.random)
    notes = []
    for name, entry in unsaid.items():
        has_maxima = entry.distribution in OF_MAXIMA
        is_a_load = grid.model.base.is_a_live_load(case.design, name) or entry.is_a_maximum
        if is_a_load or (has_maxima and (is_credited or TRANSIENT_LOADS.search(name))):
            raise InputError(
                f"random.{name}.renews",
                f"without it {name} would keep one value for life, as no passing load does. Give 'renews: 1' if its "
                "keys describe the worst of one year, and no maximum_of. Give 'renews: never' if it does last.",
            )
        if has_maxima:
            notes.append(Finding("load_lasts", _LOAD_LASTS, {"variable": name}, weight=Weight.GRAVE))
    if len(unsaid) == len(case.random) and not follows_age:
        raise InputError(
            "life",
            "nothing is renewed and nothing follows age, so it could fail only in its first year. Give each load "
            "renews, such as 'renews: 1' for annual maxima.",
        )
    return notes
