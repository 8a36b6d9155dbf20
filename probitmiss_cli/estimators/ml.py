"""Maximum likelihood for any pattern of missing continuous and discrete W."""

from dataclasses import replace

import numpy as np

from ..errors import ConstantOutcomeError, EstimationError, SeparationError
from ..inference.fit import NOTHING_MISSING, Fit, FittedModel
from ..inference.sandwich import sandwich
from ..joint.likelihood import BlockLikelihood
from ..joint.model import JointModel
from ..joint.score_tests import linearity_test
from ..numerics import linalg
from ..numerics.arrays import Array, Mask
from ..numerics.newton import Evaluation, Maximum, maximise
from ..outcomes.base import Outcome, in_units
from ..phrases import listed
from ..request.records import Variance
from ..results.records import Test
from ..sample.blocks import Block, Rows, Sample
from .complete import optional_complete_case
from .plain import PlainFit
from .probit.efficient import ordinary


def _starting_values(sample: Sample, model: JointModel, b: Array | None) -> Array:
    """Each continuous W regressed on X and Z where it is seen."""
    design, theta = model.design, np.zeros(model.size)
    theta[design.R] = 0 if b is None else b
    width, variances = design.S.stop - design.S.start, []
    for j, w in enumerate(model.continuous):

        def cross(block: Block, j: int = j) -> tuple[Array, float] | None:
            column = model.continuous[j]
            values = column.standardised(column.raw(block.values))
            if np.isnan(values[0]):
                return None
            lines = np.vstack([block.data[design.S], values])
            return block.cross(lines), block.size

        products, size = sample.total(cross) or (np.zeros((width + 1, width + 1)), 0)
        c, _, squares = linalg.regression(products, slice(width), slice(width, None))
        if squares.item() <= linalg.COLLINEAR * products[-1, -1]:
            raise EstimationError(
                f"{w.name} is constant or collinear with the other terms wherever it is seen. "
                "Leave it out of the model."
            )
        theta[model.c][j * len(model.predictors) :][:width] = c[:, 0]
        variances.append(squares.item() / size)
    sd = np.sqrt(variances)
    correlation = _pairwise_correlation(sample, model, theta) if len(sd) > 1 else np.eye(len(sd))
    theta[model.sigma] = linalg.vech(correlation * np.outer(sd, sd))
    return theta


def _pairwise_correlation(sample: Sample, model: JointModel, theta: Array) -> Array:
    """Of the residuals, over the rows that have each pair, and made positive definite."""
    design = model.design
    c = theta[model.c].reshape(len(model.continuous), -1)[:, : design.S.stop - design.S.start]

    def sums(block: Block) -> tuple[Array, Array]:
        w = np.array([column.standardised(column.raw(block.values)) for column in model.continuous])
        products = block.cross(np.nan_to_num(w - c @ block.data[design.S]))
        return products, np.outer(np.diag(products), ~np.isnan(w[:, 0]))

    products, squares = sample.total(sums)
    correlation = products / np.sqrt(np.maximum(squares * squares.T, 1e-300))
    sizes, directions = np.linalg.eigh(correlation)
    return directions * np.maximum(sizes, 0.01) @ directions.T


def _maximise(sample: Sample, model: JointModel, start: Array, iterate: int | None) -> Maximum:
    """Newton's method in the Cholesky factor of Sig, reported in Sig itself."""
    size, own = len(model.continuous), model.sigma
    latest: list[Evaluation] = []

    def to_theta(point: Array) -> tuple[Array, Array]:
        theta = point.copy()
        theta[own], chain = linalg.cholesky_chain(point[own], size)
        return theta, chain

    def objective(point: Array) -> Evaluation:
        theta, chain = to_theta(point)

        def sums(block: Block) -> Evaluation:
            with np.errstate(all="ignore"):
                return BlockLikelihood(model, block, theta).sums()

        latest[:] = [sample.total(sums)]
        value, gradient, hessian = latest[0][0], latest[0][1].copy(), latest[0][2].copy()
        hessian[own] = chain.T @ hessian[own]
        hessian[:, own] = hessian[:, own] @ chain
        hessian[own, own] += linalg.cholesky_curvature(gradient[own], size)
        gradient[own] = gradient[own] @ chain
        return value, gradient, hessian

    point = start.copy()
    point[own] = linalg.vech(np.linalg.cholesky(linalg.symmetric(start[own], size)))
    maximum = maximise(objective, point, sample.size(), iterate)
    _, gradient, hessian = latest[0]
    return replace(maximum, point=to_theta(maximum.point)[0], gradient=gradient, hessian=hessian)


def _inverse_information(sample: Sample, model: JointModel, maximum: Maximum) -> tuple[Array, Mask]:
    """The inverse where the likelihood curves, and the parameters along which it is flat."""
    design, n = model.design, sample.size()
    of_s = linalg.block(sample.cross(Rows.ALL), design.S)
    of_all = linalg.block_diagonal(of_s, n * np.eye(len(model.predictors) - len(of_s)))
    pieces = [n * np.eye(len(design.w)), of_s[: len(design.x), : len(design.x)]]
    # Against the information that complete data would give, nearly equal W cost no accuracy.
    precision = linalg.inverse(linalg.symmetric(maximum.point[model.sigma], len(model.continuous)))
    scaled = precision @ model.sigma_basis
    pieces += [np.kron(precision, of_all), n * np.einsum("aij,bji->ab", scaled, scaled)]
    for parameters, width in model.equations:
        pieces += [of_all[:width, :width]] * ((parameters.stop - parameters.start) // width)
    root = linalg.block_diagonal(*map(linalg.whitener, pieces))
    sizes, directions = np.linalg.eigh(-root @ maximum.hessian @ root.T)
    directions, curved = root.T @ directions, sizes > 1e-8
    flat = np.abs(directions[:, ~curved])
    along = (flat > 1e-3 * flat.max(axis=0, initial=0)).any(axis=1)
    return directions[:, curved] / sizes[curved] @ directions[:, curved].T, along


def _check_identified(
    model: JointModel, flat: Mask, baseline: PlainFit | EstimationError, notes: list[str]
) -> None:
    design = model.design
    if flat[: model.sigma.stop].any():
        terms = [column.name for column, on in zip(design.w + design.x, flat, strict=False) if on]
        raise EstimationError(
            "ML has no finite, unique maximum: the likelihood is flat in "
            f"{listed(terms) or 'the W equations'}. "
            + (
                str(baseline)
                if isinstance(baseline, SeparationError | ConstantOutcomeError)
                else "Look for separation or collinearity among the rows in which each W is seen."
            )
        )
    pairs = zip(model.discrete, model.equations, strict=True)
    if sparse := [variable.name for variable, (own, _) in pairs if flat[own].any()]:
        notes.append(
            f"Some value of {listed(sparse)} never occurs with some value of a term, and is given "
            "probability zero there. The outcome's coefficients are still identified."
        )


def maximum_likelihood(
    sample: Sample, errors: Variance, *, outcome: Outcome, iterate: int | None = None
) -> Fit:
    if not sample.count(Rows.INCOMPLETE):
        return replace(
            ordinary(sample, errors, iterate), tests={"linearity": Test(reason=NOTHING_MISSING)}
        )
    design, notes = sample.design, list[str]()
    model = JointModel.of_variables(sample, outcome)
    grouped = model.by_pattern(sample)
    blocks, baseline = optional_complete_case(sample, errors, outcome, notes)
    start = _starting_values(grouped, model, baseline.b if isinstance(baseline, PlainFit) else None)
    maximum = _maximise(grouped, model, start, iterate)
    if not maximum.converged and isinstance(baseline, SeparationError):
        raise EstimationError(f"ML did not converge. {baseline}")
    theta = maximum.require("ML").point
    bread, flat = _inverse_information(sample, model, maximum)
    _check_identified(model, flat, baseline, notes)
    variance = bread
    if errors.robust:
        variance = sandwich(grouped, lambda b: bread @ BlockLikelihood(model, b, theta).scores())
    fitted = FittedModel(sample, model, theta, variance, flat)
    tests = {} if errors.point_only else {"linearity": linearity_test(grouped, model, theta, bread)}
    # Densities of the stored W become densities of W in its own units.
    rescaling = grouped.total(
        lambda block: (
            block.size
            * sum(
                np.log(w.scale) for w in model.continuous if not np.isnan(block.values[w.name][0])
            )
        )
    )
    b, vb = theta[design.R], linalg.block(variance, design.R)
    estimates = in_units(design.at(design.R), design.y, b, vb)
    return Fit(
        estimates,
        blocks,
        tests,
        maximum.value - rescaling,
        maximum.report(),
        notes=notes,
        models=lambda: [fitted],
        w_equations=lambda: fitted,
    )
