"""Simulated surveys whose truth is known."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

CUTS = (-0.8, 0.2, 1.0)


def outcome_of(kind, index, e):
    """`e` is standard normal; a logit takes the logistic error with the same rank."""
    if kind.endswith("logit"):
        e = np.log(ndtr(e) / ndtr(-e))
    latent = index + e
    if kind in ("oprobit", "ologit"):
        return np.digitize(latent, CUTS) * 1.0
    return {"linear": latent, "tobit": np.maximum(latent, 0)}.get(kind, (latent > 0) * 1.0)


def constants_of(kind):
    return {f"/cut{j}": cut for j, cut in enumerate(CUTS, 1)} if kind[0] == "o" else {"_cons": 0}


@dataclass(frozen=True)
class OneW:
    """X is standard normal, w = 0.5 x1 + u, and the index is bw w + 0.5 x1 - 0.3 x2."""

    kind: str = "probit"
    n: int = 1500
    k: int = 2
    bw: float = 0.5
    share: float = 0.5
    # What the gaps depend on: nothing, x1, y, w, or which cluster a row is in.
    gaps: str = "random"
    u: str = "normal"
    # The sd of u, and of the outcome's error, is exp of this times x1.
    u_spread: float = 0.0
    e_spread: float = 0.0
    square: float = 0.0
    # With a number, z helps to predict w, and has this effect of its own.
    z_effect: float | None = None
    # Within a cluster, x, u and e have a correlation of 0.3.
    clusters: int = 0
    strata: int = 1
    # The incomplete rows' weight; "varied" gives all rows lognormal weights.
    weight: float | str = 1.0

    @property
    def truth(self):
        return {"w": self.bw, "x1": 0.5, "x2": -0.3} | constants_of(self.kind)

    def population(self, x1):
        """With x1 set: the mean outcome, or each level's share, by the prefix of its term."""
        own_x1, x2, u, e = np.random.default_rng(0).standard_normal((4, 4_000_000))
        y = outcome_of(self.kind, self.bw * (0.5 * own_x1 + u) + 0.5 * x1 - 0.3 * x2, e)
        if self.kind[0] == "o":
            return {f"{level}:": np.mean(y == level) for level in range(len(CUTS) + 1)}
        return {"": y.mean()}

    def __call__(self, random):
        n = self.n
        cluster = np.arange(n) % (self.clusters or n)
        draws = random.standard_normal((self.k + 3, n))
        if self.clusters:
            shared = random.standard_normal((self.k + 3, self.clusters))
            draws = np.sqrt(0.7) * draws + np.sqrt(0.3) * shared[:, cluster]
        *x, u, e, z = draws
        u = {
            "lognormal": (np.exp(u) - np.exp(0.5)) / np.sqrt(np.e * (np.e - 1)),
            "uniform": np.sqrt(12) * (ndtr(u) - 0.5),
        }.get(self.u, u)
        w = 0.5 * x[0] + self.square * x[0] ** 2 + u * np.exp(self.u_spread * x[0])
        w = w + 0.8 * z if self.z_effect is not None else w
        w = (w > 0) * 1.0 if self.u == "binary" else w
        index = self.bw * w + 0.5 * x[0] - 0.3 * x[1] + (self.z_effect or 0) * z
        y = outcome_of(self.kind, index, e * np.exp(self.e_spread * x[0]))
        driver = {"x1": x[0], "y": 0.7 * (y - y.mean()) / y.std(), "w": w}.get(self.gaps, 0 * y)
        noisy = driver + random.standard_normal(n)
        if self.gaps == "cluster":
            noisy = cluster + 0.0
        unseen = noisy > np.quantile(noisy, 1 - self.share)
        weight = np.exp(0.7 * random.standard_normal(n))
        if self.weight != "varied":
            weight = np.where(unseen, self.weight, 1.0)
        columns = {f"x{j}": line for j, line in enumerate(x, 1)}
        design = {"id": cluster // self.strata, "h": cluster % self.strata, "p": weight}
        return {"y": y, "w": np.where(unseen, np.nan, w), "z": z, **columns, **design}


@dataclass(frozen=True)
class TwoW:
    """Two correlated W. Either one's gaps depend on the other's seen value, or they are seen
    together on only `together` rows."""

    kind: str = "linear"
    n: int = 2000
    together: int = 0

    @property
    def truth(self):
        return {"w": 0.5, "v": 0.5, "x1": 0.5, "_cons": 0}

    def __call__(self, random):
        x1, u, other, e, noise = random.standard_normal((5, self.n))
        w, v = 0.5 * x1 + u, 0.6 * u + 0.8 * other
        y = outcome_of(self.kind, 0.5 * (w + v + x1), e)
        if self.together:
            turn = np.where(np.arange(self.n) < self.together, 2, np.arange(self.n) % 2)
            lacks_w, lacks_v = turn == 0, turn == 1
        else:
            lacks_v = random.random(self.n) < 0.2
            lacks_w = ~lacks_v & (1.5 * v + noise > 0)
        return {
            "y": y,
            "w": np.where(lacks_w, np.nan, w),
            "v": np.where(lacks_v, np.nan, v),
            "x1": x1,
        }


@dataclass(frozen=True)
class Ragged:
    """A binary W, three-level factors and two continuous W. Each one's gaps depend on y."""

    kind: str
    n: int = 1000
    factors: int = 1
    share: float = 0.25
    square: float = 0.0

    @property
    def truth(self):
        levels = {f"{v}.f{j}": 0.3 * (-1) ** v for j in range(self.factors) for v in (1, 2)}
        square = {"c.a#c.a": self.square} if self.square else {}
        slopes = {"a": 0.4, "b": -0.3, "d": 0.5, "x1": 0.5}
        return slopes | levels | square | constants_of(self.kind)

    def __call__(self, random):
        n = self.n
        x1, u, other, e, noise = random.standard_normal((5, n))
        w = {"d": (0.5 * x1 + noise > 0) * 1.0}
        index, before = 0.5 * w["d"] + 0.5 * x1, w["d"]
        for j in range(self.factors):
            logits = np.outer([0, 0.5, -0.5], 0.5 * x1 + before - 0.5)
            w[f"f{j}"] = level = np.argmax(logits + random.gumbel(size=(3, n)), axis=0) * 1.0
            index, before = index + 0.3 * ((level == 2) * 1.0 - (level == 1)), (level == 1) * 1.0
        w["a"] = 0.4 * x1 + 0.5 * (w["d"] - before) + u
        w["b"] = 0.4 * w["a"] + other
        index += 0.4 * w["a"] - 0.3 * w["b"] + self.square * w["a"] ** 2
        y = outcome_of(self.kind, index, e)
        chance = ndtr(ndtri(self.share) + 0.4 * (y - y.mean()) / y.std())
        seen = {name: np.where(random.random(n) < chance, np.nan, v) for name, v in w.items()}
        return {"y": y, "x1": x1, **seen}
