"""Times AK-MCS with U in another tool, and prints one line of JSON.

benchmarks.speed may run this with another interpreter, so it imports nothing of AK Studio.
Each driver returns its iterations: the fits that were followed by a pass over the pool.
"""

import json
import os
import sys
import time
import warnings

import numpy as np

FIRST_DESIGN = 10


def four_branch(u):
    across, along = u[:, 0] - u[:, 1], u[:, 0] + u[:, 1]
    curved = 3 + across**2 / 10 - abs(along) / 2**0.5
    return np.minimum(curved, 6 / 2**0.5 - abs(across))


def oscillator(u):
    means, covs = np.array([1, 1, 0.1, 0.5, 1, 1]), np.array([0.05, 0.1, 0.1, 0.1, 0.2, 0.2])
    mass, spring, second_spring, limit, force, duration = (means * (1 + covs * u)).T
    stiffness = spring + second_spring
    return 3 * limit - abs(2 * force / stiffness * np.sin((stiffness / mass) ** 0.5 * duration / 2))


def by_scikit_learn(g, dimension, size, calls):
    """The loop as it is usually written: fit, predict the whole pool, call at the least U."""
    from scipy.stats import qmc
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    pool = np.random.default_rng(1).standard_normal((size, dimension))
    design = 8 * qmc.LatinHypercube(dimension, rng=1).random(FIRST_DESIGN) - 4
    kernel = kernels.ConstantKernel() * kernels.RBF([2.0] * dimension, (0.05, 1000))
    called = []
    while True:
        model = GaussianProcessRegressor(kernel, alpha=1e-9, normalize_y=True).fit(
            design, g(design)
        )
        blocks = [model.predict(block, True) for block in np.array_split(pool, size // 10_000)]
        mean, std = np.concatenate(blocks, axis=1)
        certainty = abs(mean) / (std + 1e-300)
        certainty[called] = np.inf
        if len(design) == calls or (certainty.min() > 2 and mean.min() <= 0):
            return len(called) + 1
        called.append(certainty.argmin())
        design = np.vstack([design, pool[called[-1]]])


def by_openturns(g, dimension, size, calls):
    import openturns as ot
    from openturns import experimental

    ot.TBB.SetThreadsNumber(int(os.environ["OMP_NUM_THREADS"]))
    function = ot.PythonFunction(dimension, 1, func_sample=lambda u: g(np.array(u)).reshape(-1, 1))
    output = ot.CompositeRandomVector(function, ot.RandomVector(ot.Normal(dimension)))
    counting = ot.ProbabilitySimulationAlgorithm(
        ot.ThresholdEvent(output, ot.LessOrEqual(), 0), ot.MonteCarloExperiment()
    )
    counting.setMaximumCoefficientOfVariation(0)
    counting.setBlockSize(10_000)
    counting.setMaximumOuterSampling(size // 10_000)

    box = ot.JointDistribution([ot.Uniform(-4, 4)] * dimension)
    design = ot.LHSExperiment(box, FIRST_DESIGN).generate()
    kernel, trend = ot.SquaredExponential(dimension), ot.ConstantBasisFactory(dimension).build()
    learning = experimental.ActiveLearningReliabilityAlgorithm(
        ot.GaussianProcessFitter(design, function(design), kernel, trend),
        counting,
        experimental.ActiveLearningUFunction(0, 2),
    )
    learning.setConvergenceCriterion(learning.ACTIVE_LEARNING)
    learning.setMaximumIterations(calls - FIRST_DESIGN)
    learning.run()
    return len(learning.getResult().getProbabilityHistory())


PROBLEMS = {"four_branch_k3_m6": (four_branch, 2), "oscillator": (oscillator, 6)}
DRIVERS = {"scikit-learn": by_scikit_learn, "OpenTURNS": by_openturns}

if __name__ == "__main__":
    peer, problem, size, calls = sys.argv[1:]
    warnings.simplefilter("ignore")
    DRIVERS[peer](*PROBLEMS[problem], 10_000, FIRST_DESIGN + 1)  # so that imports are not timed
    started = time.perf_counter()
    iterations = DRIVERS[peer](*PROBLEMS[problem], int(size), int(calls))
    print(json.dumps({"seconds": time.perf_counter() - started, "iterations": iterations}))
