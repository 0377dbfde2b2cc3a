"""From the sums of a sampled life: its result, and how many more samples it needs."""

import numpy as np
from scipy.special import ndtr, ndtri

from betagrid.arrays import Array
from betagrid.findings import CHECK_BY_MONTE_CARLO, CHECK_WITH_AUTO, Weight
from betagrid.methods.life.curves import remaining_life
from betagrid.methods.life.estimates import FEW_SAMPLES, RESOLUTION, UNSEEN, Curves, LifeSums
from betagrid.methods.life.plan import LifePlan
from betagrid.methods.outcome import Outcome
from betagrid.methods.problem import ProblemSpec
from betagrid.methods.rare_events.estimates import UNEVALUATED_MATTER
from betagrid.methods.rare_events.routes import WORTHWHILE_BOUND
from betagrid.models.declarations import Flag

LIFE_FLAGS = (
    Flag(
        "life_unresolved",
        "Plain samples are too few to tell one year's β from its target, so there is no remaining life. Use method "
        "auto, or read the interval.",
        fix=CHECK_WITH_AUTO,
    ),
    Flag(
        "unlikely_survival",
        "By the study's own distributions, under one structure in twenty would have stood this long. So the numbers "
        "rest on their far tails, and are probably wrong. Check the loads, their periods and the loss with age.",
        weight=Weight.URGENT,
    ),
    Flag(
        "failures_missed",
        "The samples of the whole life fail far less often than one of its years did on its own, so β is probably too "
        "high. Check it by Monte Carlo.",
        weight=Weight.URGENT,
        fix=CHECK_BY_MONTE_CARLO,
    ),
)
_SAFETY_FACTOR, _CANNOT_MATTER = 30.0, 0.01
"""A rough pf may be off by this factor. A limit state is set aside if even that is under this share of the system's."""
_UNLIKELY_SURVIVAL, _NOT_WORTH_REFINING = 0.05, 1e-3


class LifeReport:
    """The estimates from so many `samples`, of which some have survived. Plain samples set no limit state aside."""

    def __init__(self, sums: LifeSums, samples: int, target_cov: float | None, is_plain: bool) -> None:
        self._sums, self._target_cov, self._curves = sums, target_cov, Curves.of(sums)
        self._pf, self._survival = self._curves.pf[1, :, -1], sums.survivors / sums.weight
        self._is_plain, self._samples = is_plain, samples
        is_minor = _SAFETY_FACTOR * self._pf < min(WORTHWHILE_BOUND, _CANNOT_MATTER * self._pf[-1])
        self._is_set_aside = is_minor & (not is_plain)

    def shortfalls(self) -> Array:
        """Return the factor by which the samples must grow for each row. At most 1 means that it is done."""
        if not self._target_cov or self._survival < _NOT_WORTH_REFINING:
            return np.zeros(len(self._pf))
        curves = self._curves
        is_refined = self._is_plain | ((self._pf > curves.pf.shape[-1] * RESOLUTION) & ~self._is_set_aside)
        of_the_whole_life = np.square(np.where(is_refined, curves.cov, 0) / self._target_cov)
        return np.maximum(of_the_whole_life, curves.shortfalls(self._target_cov))

    @np.errstate(all="ignore")
    def outcome(self, spec: ProblemSpec, plan: LifePlan) -> Outcome:
        assert spec.life
        curves, pf, is_set_aside, states = self._curves, self._pf, self._is_set_aside, len(spec.limit_states)
        unevaluated = np.minimum(self._sums.unevaluated / self._sums.survivors, 1)
        unseen = np.broadcast_to(plan.unseen, states)
        unseen = np.append(unseen, unseen.sum())[: len(pf)] + self._is_plain * UNSEEN / self._samples
        further = np.where(pf == 0, unseen, _SAFETY_FACTOR * pf * is_set_aside)[:, None]
        evaluated_share = (np.nan_to_num(1 - unevaluated / pf).clip(0, 1) * ~is_set_aside)[:, None]
        estimate = curves.pf * ~is_set_aside[:, None]
        lower, upper = curves.lower * evaluated_share, np.minimum(curves.upper + further, 1)
        values = {
            "pf": estimate[1, :, -1],
            "beta": -ndtri(estimate[1, :, -1]),
            "pf_lower": lower[1, :, -1],
            "pf_upper": upper[1, :, -1],
            "pf_cov": np.where(is_set_aside, np.inf, curves.cov),
            "pf_unevaluated": np.minimum(unevaluated, pf),
            "survival": self._survival,
        }
        for ending, probabilities in (("", estimate), ("_lower", upper), ("_upper", lower)):
            annual, cumulative = -ndtri(probabilities)
            values |= {f"annual_beta{ending}": annual, f"cumulative_beta{ending}": cumulative}
            values[f"remaining_life{ending}"] = remaining_life(spec.life, annual)
        is_coarse = self._is_plain and self._samples * ndtr(-spec.life.annual_beta) < FEW_SAMPLES
        if is_unresolved := is_coarse and values["remaining_life_lower"] < values["remaining_life_upper"]:
            values["remaining_life"] = np.nan
        flags = spec.raised_by_limit_state(
            unevaluated_samples=unevaluated > UNEVALUATED_MATTER * np.maximum(pf, WORTHWHILE_BOUND),
            no_failure_found=(pf == 0) & ~is_set_aside,
            too_safe_to_matter=is_set_aside,
            target_missed=(self.shortfalls() > 1) & (pf > 0),
            failures_missed=plan.in_worst_year
            > _SAFETY_FACTOR * np.maximum(curves.failed_by[:states, -1], WORTHWHILE_BOUND),
        )
        of_the_point = spec.raised(unlikely_survival=self._survival < _UNLIKELY_SURVIVAL, life_unresolved=is_unresolved)
        return Outcome(values, flags=flags.merge(of_the_point))
