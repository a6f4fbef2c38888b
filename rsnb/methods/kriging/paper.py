"""The learning of Li et al. (2018): one point at a time, of the greatest expected feasibility, and no exploring."""

import numpy as np
from scipy.special import ndtr
from scipy.stats import norm

from rsnb.evaluation.evaluator import Evaluator
from rsnb.methods.base import Request
from rsnb.methods.kriging.exploring import unconfirmed
from rsnb.methods.kriging.fitting import Fitter, Form
from rsnb.methods.kriging.learning import Learner
from rsnb.numerics.arrays import Array, floats

STOP = 1e-3
FAILURES = 200  # about as many as the paper's samples hold


class PaperLearner(Learner):
    def __init__(self, evaluator: Evaluator, request: Request, rng: np.random.Generator) -> None:
        super().__init__(evaluator, request, rng)
        self.fitters = [Fitter(Form("squared_exponential")) for _ in self.fitters]
        self.spreads: Array | None = None  # the unit of the stop, whatever the model's

    @property
    def needs(self) -> tuple[Array, Array]:
        regions = [(centre, 0.1) for centre, share in self.survey.regions() if share > 0.5]
        confirming = unconfirmed(self.frame, self.places(0), regions, self.rng)
        return self.new(confirming), confirming[:, :0]

    def learn(self, batch: int, only_refining: int | None = None) -> bool:
        while (points := self.propose(1)).size:
            if not self.room:
                return False
            self.call(points)
            self.update(self.runs)
        return True

    def propose(self, count: int) -> Array:
        survey = self.survey
        # Thinned to a plain sample, the pool holds no point of negligible probability to chase.
        likely = survey.weights * FAILURES > survey.event * self.rng.random(len(survey.weights))
        feasibility = np.nan_to_num(self._feasibility()) * likely
        best = self.new(self.frame.of(survey.u[:, [feasibility.argmax()]]))
        return best if feasibility.max() >= STOP and best.size else self.needs[0][:, :1]

    def _feasibility(self) -> Array:
        """Of Bichon et al. (2008), in a band of two deviations, for the mode that decides each point."""
        survey, count = self.survey, len(self.fitters)
        if self.spreads is None:
            margins = np.ma.masked_invalid(self.runs.margins())
            self.spreads = np.append(margins.std(axis=1).filled(1) + 1e-300, np.inf)
        deciding = (survey.deciding, np.arange(len(survey.weights)))
        caution = floats([each.caution for each in self.surrogate.emulators[:count]]) @ survey.causes[:count, *deciding]
        t = np.clip(-survey.scores[1:][deciding] * np.maximum(caution, 1), -30, 30)
        deviations = np.abs(survey.target.respond(survey.x).margins[deciding] / (t + 1e-300)) * (np.abs(t) < 30)
        cdf, pdf = (2 * f(t) - f(t - 2) - f(t + 2) for f in (ndtr, norm.pdf))
        return floats(deviations * (-t * cdf - pdf + 2 * (ndtr(t + 2) - ndtr(t - 2))) / self.spreads[survey.deciding])
