"""The likelihood of y = Xb + Zu + e, from a few sums for each group.

Within a group y has the variance sigma^2 V, where V = I + Z D Z' and D = L L'. The search is over
the free elements of L without bounds, so a singular D is a stationary point like any other.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .arrays import Array, Integers, cross_product
from .linalg import inverse, lower_triangle, vech
from .newton import Evaluation
from .normal import LOG_ROOT_TWO_PI


class Structure(NamedTuple):
    """L is the sum of theta times these `directions`: (theta, effects, effects)."""

    directions: Array
    # A theta at which every effect has a variance of about 1.
    unit: Array
    # Points from which a search may reach another maximum.
    starts: tuple[Array, ...] = ()

    @classmethod
    def unstructured(cls, size: int) -> "Structure":
        rows, columns = lower_triangle(size)
        identity = np.eye(size)
        return cls(identity[rows, :, None] * identity[columns, None, :], vech(identity))

    @classmethod
    def independent(cls, basis: Array, root: Array) -> "Structure":
        """For effects that are independent before `basis` makes their columns orthonormal.

        A slope whose variable is not centred can pass for an intercept, or keep the variance that
        it has under the unstructured `root`. Each may be a maximum, so both are starts.
        """
        axes, own = np.linalg.inv(basis), np.eye(len(basis))
        lengths = np.linalg.norm(axes, axis=1)
        directions = (axes / lengths[:, None])[:, :, None] * own[:, None, :]
        kept = lengths * np.linalg.norm(basis.T @ root, axis=1) + 0.1
        return cls(directions, np.ones(len(own)), (kept, *np.where(own, kept, 0.1)))

    def root(self, theta: Array) -> Array:
        return np.tensordot(theta, self.directions, 1)

    def changes(self, theta: Array) -> Array:
        """The derivative of L L' in each element of theta."""
        half = self.directions @ self.root(theta).T
        return half + half.mT


def _summed(weight: Array, left: Array, right: Array) -> Array:
    """The weighted sum over groups, which are the first axis, of outer products."""
    flat = (left.reshape(len(weight), -1).T * weight) @ right.reshape(len(weight), -1)
    return flat.reshape(*left.shape[1:], *right.shape[1:])


@dataclass(frozen=True)
class Groups:
    """Each group's Z is Q R, with Q orthonormal. Of the columns C = (X, y) it keeps Q'C, and the
    rest apart, so that nothing cancels where the groups differ far more than their rows."""

    # (groups, effects, effects) and (groups, effects, columns).
    r: Array
    projected: Array
    # The cross products, over all groups, of what Z leaves of the columns.
    rest: Array
    # How often each group counts, and its number of rows.
    weight: Array
    sizes: Array

    @classmethod
    def taken_from(
        cls, columns: Array, z: Array, codes: Integers, repeats: Array, weight: Array
    ) -> "Groups":
        """It leaves in `columns` what Z leaves of them. Each row stands for `repeats` rows."""

        def sums(lines: Array) -> Array:
            found = [[np.bincount(codes, own * line) for line in lines] for own in z * repeats]
            return np.moveaxis(np.array(found), -1, 0)

        values, vectors = np.linalg.eigh(sums(z))
        # A group may have fewer rows than effects.
        spanned = values > 1e-12 * values[:, -1:]
        roots = np.sqrt(np.where(spanned, values, 1))
        undo = vectors * (spanned / roots)[:, None]
        projected = undo.mT @ sums(columns)
        for own, slopes in zip(z, np.moveaxis(undo @ projected, 0, -1).copy(), strict=True):
            for line, slope in zip(columns, slopes, strict=True):
                line -= own * slope[codes]
        r, rest = (
            (roots * spanned)[..., None] * vectors.mT,
            cross_product(columns, repeats * weight[codes]),
        )
        return cls(r, projected, rest, weight, np.bincount(codes, repeats) * 1.0)

    @property
    def size(self) -> float:
        return float(self.weight @ self.sizes)

    def is_identified(self, structure: Structure) -> bool:
        """Whether every change in theta or sigma changes the variance of some group."""
        in_theta = (self.r @ change @ self.r.mT for change in structure.changes(structure.unit))
        changes = [*in_theta, np.broadcast_to(np.eye(self.r.shape[1]), self.r.shape)]
        products = cross_product(np.reshape(changes, (len(changes), -1)))
        products[-1, -1] = self.sizes.sum()
        scale = np.sqrt(np.maximum(np.diag(products), 1e-300))
        return bool(np.linalg.eigvalsh(products / scale / scale[:, None])[0] > 1e-10)


class _Part(NamedTuple):
    """A part of the deviance, and its derivatives in theta."""

    value: float
    gradient: Array
    hessian: Array


class Likelihood:
    """At one theta, with b at its best. Under `reml` it is the restricted likelihood."""

    def __init__(self, groups: Groups, structure: Structure, theta: Array, reml: bool) -> None:
        self.groups, self.structure, self.reml = groups, structure, reml
        r, weight, effects = groups.r, groups.weight, groups.r.shape[1]
        self.root = structure.root(theta)
        spread = r @ self.root
        factor = np.linalg.cholesky(np.eye(effects) + spread @ spread.mT)
        self.log_determinant = 2 * weight @ np.log(np.einsum("gii->gi", factor)).sum(axis=1)
        whitening = np.linalg.inv(factor)
        z, self.whitened = whitening @ r, whitening @ groups.projected
        stacked = self.whitened.reshape(-1, len(groups.rest))
        cross = groups.rest + cross_product(stacked.T, np.repeat(weight, effects))
        self.bread = inverse(cross[:-1, :-1], "The regressors' cross product")
        self.b = self.bread @ cross[:-1, -1]
        self.residual = np.r_[-self.b, 1]
        self.squares = float(self.residual @ cross @ self.residual)
        # Z' inv(V) times Z, X and the residuals.
        self.zz, both = z.mT @ z, z.mT @ self.whitened
        self.zx, self.ze = both[..., :-1], both @ self.residual
        self.df = groups.size - reml * len(self.b)
        self.sigma2 = self.squares / self.df
        self.changes = structure.changes(theta)
        # The derivatives in D of each group's determinants.
        self.of_determinants = self.zz - self.zx @ self.bread @ self.zx.mT if reml else self.zz

    def _in_theta(self, value: float, in_d: Array, curvature: Array) -> _Part:
        """`curvature` leaves out that D is itself curved in theta."""
        directions = self.structure.directions
        curved = 2 * np.einsum("kij,lij->kl", in_d @ directions, directions)
        return _Part(value, np.einsum("kij,ij->k", self.changes, in_d), curvature + curved)

    def _traces(self, others: Array) -> Array:
        """The sum over groups of tr(M E Z'inv(V)Z F), for each pair of changes E and F."""
        sums = _summed(self.groups.weight, others, self.zz)
        return np.einsum("kjl,ijlm->kim", self.changes, sums).reshape(len(self.changes), -1) @ (
            self.changes.reshape(len(self.changes), -1).T
        )

    def _parts(self) -> tuple[_Part, _Part]:
        """The log determinants, and the sum of squares."""
        weight, changes = self.groups.weight, self.changes
        value, curvature = self.log_determinant, -self._traces(2 * self.of_determinants - self.zz)
        if self.reml:
            moved = self.bread @ np.einsum(
                "kij,iajb->kab", changes, _summed(weight, self.zx, self.zx)
            )
            value -= np.linalg.slogdet(self.bread)[1]
            curvature -= np.einsum("kab,lba->kl", moved, moved)
        determinants = self._in_theta(
            value, np.tensordot(weight, self.of_determinants, 1), curvature
        )
        outer = self.ze[:, :, None] * self.ze[:, None]
        pulls = np.einsum("kij,iaj->ka", changes, _summed(weight, self.zx, self.ze))
        curvature = 2 * (self._traces(outer) - pulls @ self.bread @ pulls.T)
        return determinants, self._in_theta(
            self.squares, -np.tensordot(weight, outer, 1), curvature
        )

    def with_sigma(self) -> Evaluation:
        """In theta and log sigma, the latter at its best."""
        determinants, squares = self._parts()
        value = (
            -self.df * (LOG_ROOT_TWO_PI + (1 + np.log(self.sigma2)) / 2) - determinants.value / 2
        )
        gradient = -(determinants.gradient + squares.gradient / self.sigma2) / 2
        in_theta = -(determinants.hessian + squares.hessian / self.sigma2) / 2
        mixed = squares.gradient / self.sigma2
        hessian = np.block([[in_theta, mixed[:, None]], [mixed, -2 * self.df]])
        return float(value), np.r_[gradient, 0], hessian

    def profiled(self) -> Evaluation:
        """In theta alone."""
        value, gradient, hessian = self.with_sigma()
        mixed = hessian[-1, :-1]
        return value, gradient[:-1], hessian[:-1, :-1] - np.outer(mixed, mixed) / hessian[-1, -1]

    def scores(self, left: Array, codes: Integers, repeats: Array) -> Array:
        """(b, theta and log sigma; groups), from what Z leaves of the columns on each row."""
        groups, on_rows = self.groups, repeats * (self.residual @ left)
        products = np.array([np.bincount(codes, line * on_rows) for line in left])
        products += np.einsum("gic,gi->cg", self.whitened, self.whitened @ self.residual)
        in_d = self.ze[:, :, None] * self.ze[:, None] / self.sigma2 - self.of_determinants
        return np.vstack(
            [
                products[:-1] / self.sigma2,
                np.einsum("kij,gij->kg", self.changes, in_d) / 2,
                self.residual @ products / self.sigma2 - groups.sizes * self.df / groups.size,
            ]
        )
