# SPDX-License-Identifier: GPL-3.0-or-later
"""Running a kind of scene many times, its statistics, and the table's format."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import ceil

import numpy as np

HEADER = (
    "| Scenes | Measure | Method | Mean | Worst tenth | Mean loss | Worst tenth of losses "
    "| Large losses |\n" + "|---" * 8 + "|"
)


@dataclass(frozen=True)
class Metric:
    name: str
    higher_is_better: bool
    large_loss: float | None = None
    """If set, the table has the share of scenes that lose more than this to the oracle."""
    number_format: str = ".1f"


@dataclass(frozen=True)
class Result:
    """One method over all the scenes. A worst tenth is the mean over that tenth of them."""

    mean: float
    worst_tenth: float
    mean_loss: float
    """A loss is by how much the method is worse than the oracle in the same scene."""
    worst_tenth_loss: float
    large_loss_share: float | None


@dataclass(frozen=True)
class Kind:
    trial: Callable[[np.random.Generator], dict[str, float]]
    """Draws one scene, and scores each method in it."""
    metric: Metric
    oracle: str
    """The method that knows the truth."""
    count: int = 200

    def run(self, count: int | None = None, seed: int = 0) -> dict[str, Result]:
        """Scene i depends only on the seed and i, so a short run is the start of a long one."""
        indices = range(self.count if count is None else count)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # hard scenes draw advice
            trials = [self.trial(np.random.default_rng([seed, index])) for index in indices]
        scores = {method: np.array([each[method] for each in trials]) for method in trials[0]}
        return {
            method: _summarize(self.metric, own, scores[self.oracle])
            for method, own in scores.items()
        }


def _mean_of_largest_tenth(values: np.ndarray) -> float:
    return float(np.sort(values)[-ceil(len(values) / 10) :].mean())


def _summarize(metric: Metric, scores: np.ndarray, oracle: np.ndarray) -> Result:
    sign = -1 if metric.higher_is_better else 1
    losses = sign * scores - sign * oracle
    return Result(
        mean=float(scores.mean()),
        worst_tenth=sign * _mean_of_largest_tenth(sign * scores),
        mean_loss=float(losses.mean()),
        worst_tenth_loss=_mean_of_largest_tenth(losses),
        large_loss_share=(
            None if metric.large_loss is None else float(np.mean(losses > metric.large_loss))
        ),
    )


def rows(scenes: str, metric: Metric, results: dict[str, Result]) -> Iterator[str]:
    for method, result in results.items():
        figures = [result.mean, result.worst_tenth, result.mean_loss, result.worst_tenth_loss]
        cells = [scenes, metric.name, method, *(format(x, metric.number_format) for x in figures)]
        share = result.large_loss_share
        cells.append("" if share is None else f"{share:.0%} over {metric.large_loss:g}")
        yield f"| {' | '.join(cells)} |"
