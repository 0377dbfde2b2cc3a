"""The surrogate's Gaussian process, as scikit-learn makes it."""

import warnings
from functools import partial

import numpy as np
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, DotProduct, Matern, WhiteKernel

from betagrid.methods.surrogate.gaussian_process import GaussianProcess, Kernel, likeliest_kernel
from tests.benchmarks.timing import in_turns, one_core, timed


def their_regression(kernel, x, y, optimizer=None):
    """With the parameters of one of our kernels, and s² = 1. An optimiser starts from those."""
    inputs = x.shape[1]
    lengths = kernel.lengths, (0.05, 500)
    near = RBF(*lengths) if kernel.smooth else Matern(*lengths, nu=2.5)
    linear = ConstantKernel(kernel.trend / inputs) * DotProduct(np.sqrt(inputs), "fixed")
    whole = ConstantKernel(1 - kernel.trend, "fixed") * near + linear + WhiteKernel(kernel.noise, (1e-11, 0.1))
    if optimizer:
        whole = ConstantKernel() * whole
    return GaussianProcessRegressor(whole, alpha=1e-10 if optimizer else 0, optimizer=optimizer, normalize_y=True).fit(
        x, y
    )


def regression():
    """Each side fits the same four ways from the same start, to 150 calls in 7 variables."""
    rng = np.random.default_rng(0)
    x, new = rng.standard_normal((150, 7)), rng.standard_normal((50_000, 7))
    y, truth = (np.exp(0.2 * each.sum(axis=1)) + np.sin(each[:, 0]) * each[:, 1] for each in (x, new))
    start = np.array([*[np.log(2 * np.sqrt(7))] * 7, 0, np.log(1e-5)])
    ways = [Kernel(smooth, stretch, start) for smooth in (True, False) for stretch in (0.0, y.std() / 10)]

    def their_fits():
        with warnings.catch_warnings(action="ignore"):
            return [their_regression(way, x, way.latent(y), "fmin_l_bfgs_b") for way in ways]

    ours, fits = GaussianProcess(likeliest_kernel(x, y), x, y), their_fits()
    theirs, latent = fits[0], [fit.predict(new) for fit in fits]
    values = [way.stretch * np.sinh(each) if way.stretch else each for way, each in zip(ways, latent, strict=True)]
    own_error, *their_errors = (np.std(each - truth) / np.std(truth) for each in (ours.mean(new), *values))
    sides = {
        "Fitting a Gaussian process": (lambda: likeliest_kernel(x, y), their_fits),
        "Its band at 50,000 points": (lambda: ours.band(new, 1.0), lambda: theirs.predict(new, return_std=True)),
    }
    remarks = [f"; off by {own_error:.1%} of the deviation, and its best by {min(their_errors):.1%}", ""]
    with one_core():
        for (what, (own, peer)), remark in zip(sides.items(), remarks, strict=True):
            ratio, fast, slow = in_turns(partial(timed, own), partial(timed, peer), rounds=5)
            yield f"{what}, against scikit-learn", f"{ratio:.1f}×", f"{fast:.2f} s against {slow:.2f} s{remark}"
