"""UQpy's AK-MCS, with the U function and its usual stop. It runs in a Python of its own.

Arguments: the dimension, the seed and the budget. It prints each point that it wants, and reads that point's margin.
"""

import json
import sys
import warnings

import numpy as np
from UQpy.distributions import Normal
from UQpy.run_model.RunModel import RunModel
from UQpy.sampling import AdaptiveKriging, LatinHypercubeSampling, UFunction
from UQpy.surrogates.gaussian_process import GaussianProcessRegression, LinearRegression
from UQpy.utilities import RBF
from UQpy.utilities.MinimizeOptimizer import MinimizeOptimizer

FIRST_CALLS, POPULATION, FINAL_SAMPLES = 16, 10_000, 1_000_000


class Asking(RunModel):
    def __init__(self):
        self.qoi_list = []

    def run(self, samples, append_samples=True):
        for u in np.atleast_2d(samples):
            print(json.dumps({"u": u.tolist()}), flush=True)
            self.qoi_list.append(float(input()))


class InParts(GaussianProcessRegression):
    """It forms the covariance of all the points that it predicts, of which it needs the diagonal alone."""

    def predict(self, points, return_std=False):
        found = [super(InParts, self).predict(part, return_std) for part in np.array_split(points, len(points) // 500)]
        return tuple(map(np.concatenate, zip(*found, strict=True))) if return_std else np.concatenate(found)


def main(dimension, seed, budget):
    warnings.simplefilter("ignore")
    np.random.seed(seed)  # its optimiser starts from the global stream
    normals = [Normal() for _ in range(dimension)]
    bounds = [[1e-1, 1e2]] * dimension + [[1e-2, 1e2]]
    regression = InParts(
        kernel=RBF(),
        hyperparameters=[1.0] * (dimension + 1),
        regression_model=LinearRegression(),
        optimizer=MinimizeOptimizer(method="L-BFGS-B", bounds=bounds),
        optimizations_number=5,
        normalize=True,
        random_state=seed,
    )
    AdaptiveKriging(
        normals,
        Asking(),
        regression,
        UFunction(),
        samples=LatinHypercubeSampling(normals, FIRST_CALLS, random_state=seed).samples,
        nsamples=budget,
        learning_nsamples=POPULATION,
        random_state=np.random.RandomState(seed),
    )
    samples = np.random.default_rng(seed).standard_normal((FINAL_SAMPLES // POPULATION, POPULATION, dimension))
    print(json.dumps({"pf": float(np.mean([regression.predict(part) <= 0 for part in samples]))}), flush=True)


main(*map(int, sys.argv[1:]))
