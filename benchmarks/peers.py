"""An iteration of `akmcs` beside one of AK-MCS with U in other tools, on a pool of 10⁶.

Each run has a fresh process and one thread, and is timed in CPU seconds, without its imports.
OpenTURNS needs an environment of its own:

    python -m venv PEERS && PEERS/bin/pip install numpy openturns==1.28
    python -m benchmarks.peers --openturns PEERS/bin/python
"""

import argparse
import json
import os
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np

POOL, BLOCK, FIRST_DESIGN = 10**6, 10_000, 10


def four_branch(u):
    across, along = u[:, 0] - u[:, 1], u[:, 0] + u[:, 1]
    curved = 3 + across**2 / 10 - abs(along) / 2**0.5
    return np.minimum(curved, 6 / 2**0.5 - abs(across))


def oscillator(u):
    means, covs = np.array([1, 1, 0.1, 0.5, 1, 1]), np.array([0.05, 0.1, 0.1, 0.1, 0.2, 0.2])
    mass, spring, second_spring, limit, force, duration = (means * (1 + covs * u)).T
    stiffness = spring + second_spring
    return 3 * limit - abs(2 * force / stiffness * np.sin((stiffness / mass) ** 0.5 * duration / 2))


def by_akmcs(problem, size, calls, seed):
    """Like the other drivers, it returns the fits that were followed by a look at the pool."""
    from akstudio.execution.runner import drive
    from akstudio.execution.runs import new_run
    from akstudio.study.file.study_file import load_study

    study = load_study(Path(__file__).parent / "problems" / f"{problem}.toml")
    settings = {"name": "akmcs", "pool": size, "max_calls": calls, "seed": seed}
    return len(drive(new_run(study, settings)).history)


def by_scikit_learn(problem, size, calls, seed):
    """Fits once, predicts the pool in blocks of the quickest size, and calls at the least U."""
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    g, dimension = PROBLEMS[problem]
    pool = np.random.default_rng(seed).standard_normal((size, dimension))
    kernel = kernels.ConstantKernel() * kernels.RBF([2.0] * dimension, (0.05, 1000))
    model = GaussianProcessRegressor(kernel, alpha=1e-8, normalize_y=True)
    called, (mean, std) = list(range(FIRST_DESIGN)), np.empty((2, size))
    while True:
        model.fit(pool[called], g(pool[called]))
        for block in (slice(start, start + BLOCK) for start in range(0, size, BLOCK)):
            mean[block], std[block] = model.predict(pool[block], return_std=True)
        certainty = abs(mean) / (std + 1e-100)
        certainty[called] = np.inf
        if len(called) == calls or (certainty.min() > 2 and mean.min() <= 0):
            return len(called) - FIRST_DESIGN + 1
        called.append(certainty.argmin())


def by_openturns(problem, size, calls, seed):
    import openturns as ot
    from openturns import experimental

    g, dimension = PROBLEMS[problem]
    ot.TBB.SetThreadsNumber(1)
    ot.RandomGenerator.SetSeed(seed)
    function = ot.PythonFunction(dimension, 1, func_sample=lambda u: g(np.array(u)).reshape(-1, 1))
    output = ot.CompositeRandomVector(function, ot.RandomVector(ot.Normal(dimension)))
    counting = ot.ProbabilitySimulationAlgorithm(
        ot.ThresholdEvent(output, ot.LessOrEqual(), 0), ot.MonteCarloExperiment()
    )
    counting.setMaximumCoefficientOfVariation(0)
    counting.setBlockSize(BLOCK)
    counting.setMaximumOuterSampling(size // BLOCK)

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
TOOLS = {
    "akmcs": (by_akmcs, "scipy.optimize", "akstudio.execution.runner"),
    "scikit-learn": (by_scikit_learn, "sklearn.gaussian_process"),
    "OpenTURNS": (by_openturns, "openturns.experimental"),
}


def in_this_process(tool, problem, calls, seed):
    driver, *modules = TOOLS[tool]
    for module in modules:
        __import__(module)
    warnings.simplefilter("ignore")
    started = time.process_time()
    iterations = driver(problem, POOL, calls, seed)
    return (time.process_time() - started) / iterations, iterations


def timed(*case, python=sys.executable):
    """The CPU seconds of an iteration, and how many there were."""
    one_thread = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    command = [python, "-m", "benchmarks.peers", "--case", json.dumps(case)]
    return json.loads(subprocess.check_output(command, env=one_thread))


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("problems", nargs="*", default=PROBLEMS)
    parser.add_argument("--openturns", metavar="PYTHON", help="it is timed on two iterations")
    parser.add_argument("--case", type=json.loads, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.case:
        print(json.dumps(in_this_process(*arguments.case)))
        return
    print("| Problem | Tool | Iterations | CPU s each | Over `akmcs` |\n" + "| --- " * 5 + "|")
    for problem in arguments.problems:
        median = sorted(timed("akmcs", problem, 500, seed) for seed in range(1, 6))[2]
        found = {"`akmcs`": median, "scikit-learn": timed("scikit-learn", problem, 500, 1)}
        if python := arguments.openturns:
            found["OpenTURNS"] = timed("OpenTURNS", problem, FIRST_DESIGN + 1, 1, python=python)
        for tool, (seconds, count) in found.items():
            print(f"| {problem} | {tool} | {count} | {seconds:.3f} | {seconds / median[0]:.0f} |")


if __name__ == "__main__":
    main()
