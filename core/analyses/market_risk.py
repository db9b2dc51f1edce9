"""`market_risk`: value-at-risk and expected shortfall of a portfolio under each copula."""

import math
from dataclasses import asdict, dataclass, replace
from typing import Annotated, Any

import numpy as np

from core.analyses.base import (
    AnalysisSettings,
    Context,
    Kind,
    Levels,
    Scenarios,
    Seed,
    Variables,
    check_distinct,
    first_variables,
    row_count,
)
from core.analyses.loss_charts import exceedance_chart, exceedance_curve, loss_histogram
from core.analyses.modelling import (
    Copulas,
    DefaultMargin,
    Margins,
    check_names,
    check_parts,
    fit_copulas,
    fit_margins,
    tail_blind_notices,
)
from core.copulas import COPULAS, Copula, build_copula
from core.copulas.build import by_name, typed_part
from core.data.dataset import Dataset
from core.data.sample import Sample, take_sample
from core.dependence.ranks import pseudo_observations
from core.errors import InputError, located
from core.fitting.standard_errors import entries
from core.formatting import counted, level, listed, number, with_error
from core.margins import Margin
from core.market.portfolio import Portfolio
from core.notices import Notice, Remedy, warning
from core.parts import Part
from core.result import Column, Figure, Result, Table
from core.settings import Setting
from core.simulation.risk import Risk, sample_risk

SIMULATION_ERROR = "One standard error of the simulation. It leaves out the uncertainty of the parameters."
RISK = (
    Column("model", "Model", "text", hidden=True),
    Column("title", "Copula", "text"),
    Column("level", "Level", "level"),
    Column("var", "VaR", "amount", "The loss that is exceeded with probability 1 − level.", error="var_se"),
    Column("var_se", "± VaR", "amount", SIMULATION_ERROR),
    Column("es", "ES", "amount", "Expected shortfall: the mean loss in the worst 1 − level of cases.", error="es_se"),
    Column("es_se", "± ES", "amount", SIMULATION_ERROR),
)
PARAMETERS = (
    Column("model", "Model", "text", hidden=True),
    Column("title", "Part", "text"),
    Column("name", "Parameter", "text"),
    Column("estimate", "Value"),
)
# With fewer values beyond a VaR, neither it nor its error means much.
FEW_BEYOND = 20
PROPOSED_AMOUNT = 1_000_000.0


class MarketRiskSettings(AnalysisSettings, frozen=True):
    variables: Variables = ()
    positions: Annotated[
        dict[str, float],
        Setting("Positions", "The amount held in each variable; negative is short.", -1e18, 1e18, stage="evaluate"),
    ] = {}
    copulas: Copulas = (Part("gaussian"), Part("student"))
    margin: DefaultMargin = Part("empirical")
    margins: Margins = {}
    levels: Levels = (0.975, 0.99)
    scenarios: Scenarios = 200_000
    seed: Seed = 1
    exact_revaluation: Annotated[
        bool,
        Setting("Revalue log returns exactly", "Take a log return x as a change of eˣ − 1, not x.", stage="evaluate"),
    ] = False
    currency: Annotated[str, Setting("Currency", "The unit of the amounts, for labels.", stage="evaluate")] = ""

    def check(self) -> None:
        check_distinct(self.variables)
        check_parts(self.copulas, [self.margin, *self.margins.values()])
        if not self.levels:
            raise InputError("levels needs at least one level.")


@dataclass(frozen=True)
class Fitted:
    variables: tuple[str, ...]
    sample: Sample | None
    margins: list[Margin]
    copulas: dict[str, Copula]
    notices: tuple[Notice, ...]


class MarketRisk(Kind[MarketRiskSettings, Fitted]):
    settings = MarketRiskSettings
    fit_share = 0.2

    def propose(self, name: str | None, dataset: Dataset | None) -> MarketRiskSettings:
        if dataset is None:
            return self.with_data(MarketRiskSettings(exact_revaluation=True), None, None)
        copulas = ("gaussian", "student", "clayton", "independence", "comonotone")
        return self.with_data(MarketRiskSettings().changed(copulas=copulas, exact_revaluation=True), name, dataset)

    def with_data(self, settings: MarketRiskSettings, name: str | None, dataset: Dataset | None) -> MarketRiskSettings:
        if dataset is not None:
            return with_variables(settings.changed(data=name), first_variables(dataset, 4, settings.variables))
        # With nothing to fit to, what was left out starts from typical values.
        copulas = [typed_part(part, max(len(settings.variables), 2)) for part in settings.copulas]
        margin = Part("normal", mu=0.0, sigma=0.01) if len(settings.margin.values) < 2 else settings.margin
        return with_variables(
            settings.changed(data=None, copulas=copulas, margin=margin), settings.variables or ("A", "B")
        )

    def with_copula(
        self, settings: MarketRiskSettings, copula: Part, variables: tuple[str, ...] | None
    ) -> MarketRiskSettings:
        settings = with_variables(settings, variables) if variables else settings
        others = [part for part in settings.copulas if part.label != copula.label]
        return settings.changed(copulas=[copula, *others])

    def is_quick(self, settings: MarketRiskSettings, dataset: Dataset | None) -> bool:
        width = len(settings.variables)
        return (
            row_count(dataset) * width <= 100_000 and settings.scenarios * width * len(settings.copulas) <= 10_000_000
        )

    def fit(self, settings: MarketRiskSettings, context: Context) -> Fitted:
        sample = None if settings.data is None else take_sample(context.dataset(settings.data), settings.variables)
        variables = settings.variables if sample is None else sample.variables
        if len(variables) < 2:
            raise InputError("Choose at least two variables.")
        if not settings.copulas:
            raise InputError("Choose at least one copula.")
        notices: list[Notice] = []
        if sample is None:
            copulas = {}
            for part in settings.copulas:
                with located(f"Copula {COPULAS.title(part)}"):
                    copulas[part.label] = build_copula(part, variables)
        else:
            sample.require_variation()
            fits, failures = fit_copulas(
                settings.copulas, pseudo_observations(sample.values), context.part(0.0, 0.7), variables
            )
            copulas = {label: fit.copula for label, fit in fits.items()}
            notices += [*sample.notices, *failures]
        margins = fit_margins(settings.margin, settings.margins, variables, sample, context.part(0.7, 1.0))
        notices += [notice for fit in margins for notice in fit.notices]
        return Fitted(variables, sample, [fit.margin for fit in margins], copulas, tuple(notices))

    def evaluate(self, settings: MarketRiskSettings, fitted: Fitted, context: Context) -> Result:
        portfolio = _portfolio(settings, fitted)
        heaviest = min(portfolio.tail_indices(fitted.margins))
        titles = {part.label: COPULAS.title(part) for part in settings.copulas}
        levels = tuple(sorted(set(settings.levels)))
        loss_label = f"Loss in {settings.currency}" if settings.currency else "Loss"
        risks, curves, charts = {}, {}, {}
        for (label, copula), progress in context.progress.each(list(fitted.copulas.items())):
            losses = portfolio.simulate_losses(copula, fitted.margins, settings.scenarios, settings.seed, progress)
            losses.sort()
            if not (abs(losses[0]) < 1e150 and abs(losses[-1]) < 1e150):
                raise InputError("Simulated losses overflow. Check the margins' scale, or turn exact revaluation off.")
            risks[label] = [_existing(sample_risk(losses, value), heaviest) for value in levels]
            curves[titles[label]] = exceedance_curve(losses)
            charts[f"loss:{label}"] = loss_histogram(
                f"Loss under {titles[label]}", losses, risks[label][-1], loss_label
            )
        rows = [{"model": label, "title": titles[label], **asdict(risk)} for label in risks for risk in risks[label]]
        top = {titles[label]: each[-1] for label, each in risks.items()}
        return Result(
            _headline(top, loss_label, fitted),
            tuple(_figure(title, risk) for title, risk in top.items()),
            {"risk": Table.from_rows("Risk", RISK, rows), "parameters": _parameters(fitted, titles)},
            {"tail": exceedance_chart(curves, levels, loss_label), **charts},
            (*fitted.notices, *_doubts(settings, fitted, portfolio)),
            {
                "variables": list(fitted.variables),
                "copulas": {
                    label: by_name(c.part(), fitted.variables).written() for label, c in fitted.copulas.items()
                },
                "margins": {name: m.whole() for name, m in zip(fitted.variables, fitted.margins, strict=True)},
            },
        )


def with_variables(settings: MarketRiskSettings, variables: tuple[str, ...]) -> MarketRiskSettings:
    """Other variables, keeping the positions and margins of those that stay."""
    return settings.changed(
        variables=variables,
        positions={
            name: settings.positions.get(name, 0.0 if name in settings.variables else PROPOSED_AMOUNT)
            for name in variables
        },
        margins={name: part for name, part in settings.margins.items() if name in variables},
    )


def _portfolio(settings: MarketRiskSettings, fitted: Fitted) -> Portfolio:
    check_names("positions", settings.positions, fitted.variables)
    amounts = tuple(settings.positions.get(name, 0.0) for name in fitted.variables)
    if not any(amounts):
        raise InputError("Enter at least one position (positions) that is not zero.")
    transforms = ["log_return"] * len(amounts) if fitted.sample is None else fitted.sample.transforms
    return Portfolio(amounts, tuple(settings.exact_revaluation and each == "log_return" for each in transforms))


def _existing(risk: Risk, tail_index: float) -> Risk:
    """A sample mean is always finite; where the true one is not, it must not be shown."""
    if tail_index <= 1:
        return replace(risk, es=math.inf, es_se=math.nan)
    return replace(risk, es_se=math.nan) if tail_index <= 2 else risk


def _doubts(settings: MarketRiskSettings, fitted: Fitted, portfolio: Portfolio) -> list[Notice]:
    notices = tail_blind_notices(settings.copulas, fitted.copulas)
    indices = portfolio.tail_indices(fitted.margins)
    heaviest = int(np.argmin(indices))
    name = fitted.variables[heaviest]
    if indices[heaviest] <= 1 and portfolio.exact[heaviest]:
        text = f"ES is infinite: revalued exactly, a short position in {name} has no mean loss under this margin."
        notices.append(warning(text, Remedy("Revalue linearly", {"exact_revaluation": False})))
    elif indices[heaviest] <= 1:
        notices.append(warning(f"ES is infinite: the margin of {name} is so heavy that its loss has no mean."))
    elif indices[heaviest] <= 2:
        notices.append(warning(f"The loss on {name} has infinite variance, so the simulated ES has no standard error."))
    top = max(settings.levels)
    if settings.scenarios * (1.0 - top) < FEW_BEYOND:
        beyond = counted(int(settings.scenarios * (1.0 - top) + 1e-6), "scenario")
        notices.append(warning(f"Too few scenarios for {level(top)}: {beyond} beyond the VaR. Use more."))
    held = zip(fitted.variables, fitted.margins, portfolio.amounts, strict=True)
    capped = [name for name, margin, amount in held if amount and margin.key == "empirical"]
    if capped and fitted.sample is not None and len(fitted.sample) * (1.0 - top) < FEW_BEYOND / 2:
        text = (
            f"{len(fitted.sample):,} rows say little about the {level(top)} level: the empirical margins of "
            f"{listed(capped)} never exceed the worst move seen, so the risk may be understated."
        )
        notices.append(
            warning(
                text,
                Remedy("Use GPD tails", {"margin": "gpd_tails"}),
                Remedy("Use Student margins", {"margin": "student"}),
            )
        )
    return notices


def _headline(top: dict[str, Risk], loss_label: str, fitted: Fitted) -> str:
    risks = sorted(top.values(), key=lambda risk: risk.var)
    low, high = (with_error(risk.var, risk.var_se)[0] for risk in (risks[0], risks[-1]))
    what = f"{level(risks[0].level)} {_period(fitted.sample)} VaR, {loss_label[0].lower()}{loss_label[1:]}"
    return f"{what}: {low}" if len(risks) == 1 else f"{what}: {low} to {high}, depending on the copula"


def _period(sample: Sample | None) -> str:
    """The horizon is one row of the data."""
    if sample is None or sample.dates is None:
        return "one-period"
    days = float(np.median(np.diff(sample.dates) / np.timedelta64(1, "D")))
    spans = (("day", 1, 1), ("week", 7, 7), ("month", 28, 32), ("quarter", 89, 93), ("year", 364, 367))
    return next((f"one-{name}" for name, least, most in spans if least <= days <= most), "one-period")


def _figure(title: str, risk: Risk) -> Figure:
    shortfall = with_error(risk.es, risk.es_se)[0] if math.isfinite(risk.es) else number(risk.es)
    value, error = with_error(risk.var, risk.var_se)
    return Figure(title, value, f"± {error} · ES {shortfall}")


def _parameters(fitted: Fitted, titles: dict[str, str]) -> Table:
    rows: list[dict[str, Any]] = [
        {"model": label, "title": f"{titles[label]} copula", "name": entry.name, "estimate": entry.value}
        for label, copula in fitted.copulas.items()
        for entry in entries(copula, fitted.variables)
    ]
    rows += [
        {"model": "margin", "title": f"{margin.title} margin", "name": f"{key}[{name}]", "estimate": value}
        for name, margin in zip(fitted.variables, fitted.margins, strict=True)
        for key, value in margin.values().items()
        if isinstance(value, float)
    ]
    return Table.from_rows("Parameters", PARAMETERS, rows)


KIND = MarketRisk()
