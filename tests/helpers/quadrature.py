"""Means by numerical integration."""

import numpy as np
from scipy import integrate, stats


def mean_log(scale, shape=1):
    """E log2(1 + scale·Gamma(shape)), by adaptive quadrature over the density."""

    def integrand(t):
        return np.log1p(scale * np.exp(t)) * np.exp(stats.gamma.logpdf(np.exp(t), shape) + t)

    return integrate.quad(integrand, -40, 8, points=[np.log(shape)], epsabs=0, epsrel=1e-11, limit=200)[0] / np.log(2)
