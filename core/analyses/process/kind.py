"""`process`: dependence through time, from the Markov product to a knock-out call."""

from core.analyses.process.chains import chain_result, product_result
from core.analyses.process.motions import knock_out_result, motions_result
from core.analyses.process.settings import ProcessSettings
from core.base.parts import Part
from core.base.result import Result
from core.copulas import COPULAS
from core.copulas.build import typed_part
from core.data.dataset import Dataset
from core.data.proposing import first_variables, row_count
from core.study.context import Context
from core.study.kind import Kind

_RESULTS = {"knock_out": knock_out_result, "motions": motions_result, "chain": chain_result, "product": product_result}


class Process(Kind[ProcessSettings, None]):
    """A chain's fits are remembered one by one, so there is no separate step of fitting."""

    settings = ProcessSettings
    fit_share = 0.0

    def propose(self, name: str | None, dataset: Dataset | None) -> ProcessSettings:
        if dataset is not None:
            return self.with_data(ProcessSettings(topic="chain"), name, dataset)
        copulas = [Part(family, tau=0.7) for family in ("clayton", "gaussian")]
        return self.with_data(ProcessSettings().changed(copulas=copulas), None, None)

    def with_data(self, settings: ProcessSettings, name: str | None, dataset: Dataset | None) -> ProcessSettings:
        if dataset is None:
            copulas = [typed_part(part, 2) for part in settings.copulas if not COPULAS[part.family].nonparametric]
            margin = settings.margin if settings.data is None and settings.margin.values else None
            return settings.changed(data=None, copulas=copulas, margin=margin or Part("normal", mu=0.0, sigma=1.0))
        series = first_variables(dataset, 1, (settings.series,) if settings.series else ())
        # Data is chosen in order to fit to it.
        fresh = {key: getattr(ProcessSettings(), key) for key in ("copulas", "margin") if settings.data is None}
        return settings.changed(data=name, series=next(iter(series), None), **fresh)

    def is_quick(self, settings: ProcessSettings, dataset: Dataset | None) -> bool:
        if settings.topic == "chain":
            refits = row_count(dataset) * (settings.replicates + 1)
            return (refits + 100 * settings.steps) * len(settings.copulas) <= 1_200_000
        return settings.topic != "knock_out" or settings.dates <= 400

    def fit(self, settings: ProcessSettings, context: Context) -> None:
        return None

    def evaluate(self, settings: ProcessSettings, fitted: None, context: Context) -> Result:
        return _RESULTS[settings.topic](settings, context)


KIND = Process()
