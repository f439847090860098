"""The balance equations of a large, irreducible Markov chain, with a bound on their error.

The unknown is the flow y through each state, and y = yP for the chances P of the jumps. It is
found by iterative refinement: the residual is formed in extended precision, and a Krylov method
finds the correction. Each state's equation is divided by its own flow, so that a probability of
1e-200 gets as many digits as one of 1/2.

A small residual r is no proof, since the chain may mix slowly. The proof is a vector z >= 0 with
z - zP >= y at every state but one. Then no flow is wrong by more than r*z, as for any M-matrix.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from derive.runtime.accuracy import warn_inexact

PROMISED = 1e-9  # the relative error of each flow
TINY_FLOW = 1e-290  # a smaller flow is only known to be so small
WIDEST_FRONT = 4000  # states at one distance from the start; past this, LU needs too much memory


class Preconditioner:
    """An approximate inverse of I - P: its sparse LU factors, or a Gauss-Seidel sweep each way."""

    def __init__(self, jumps: Any, direct: bool) -> None:
        from scipy import sparse
        from scipy.sparse.linalg import splu

        self.direct, one = direct, sparse.identity(jumps.shape[0], format="csc")
        options: dict[str, Any] = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
        if direct:  # the shift keeps the matrix regular, and each pivot positive
            self.factors = [splu((1 + 1e-13) * one - jumps.T, "MMD_AT_PLUS_A", **options)]
        else:
            self.halves = [sparse.triu(jumps, format="csr").T, sparse.tril(jumps, format="csr").T]
            options |= {"relax": 1, "panel_size": 1}
            self.factors = [splu(one - x, "NATURAL", **options) for x in self.halves]

    def forward(self, v: np.ndarray) -> np.ndarray:
        for factor in self.factors:
            v = factor.solve(v)
        return v

    def backward(self, v: np.ndarray) -> np.ndarray:
        """The same for the transposed matrix."""
        for factor in reversed(self.factors):
            v = factor.solve(v, "T")
        return v

    def spread(self, start: int) -> np.ndarray:
        """A first guess at y, from all the flow in one state."""
        y = self.factors[0].solve(np.eye(1, self.factors[0].shape[0], start)[0])
        for _ in range(4):
            y = self.swept(y)
        return y

    def swept(self, y: np.ndarray) -> np.ndarray:
        """A better y. It never subtracts, so small flows keep their digits."""
        if self.direct:
            y = self.forward(y)
        else:
            y = self.factors[1].solve(self.halves[0] @ self.factors[0].solve(self.halves[1] @ y))
        return y / y.max()


def krylov(apply: Callable[[np.ndarray], np.ndarray], right: np.ndarray, goal: float) -> np.ndarray:
    """A v with apply(v) near `right`: to the share `goal` of it, if a few dozen steps can do so."""
    from scipy.sparse.linalg import LinearOperator, gmres

    if not 0 < (size := abs(right).max()) < np.inf:
        return 0 * right
    operator = LinearOperator((len(right),) * 2, apply, dtype=right.dtype)
    return size * gmres(operator, right / size, rtol=goal, restart=40, maxiter=1)[0]


def by_distance(rates: Any, start: int = 0) -> tuple[np.ndarray, int]:
    """The states in the order of their distance from `start`, and the most at one distance."""
    from scipy.sparse.csgraph import breadth_first_order

    order, parents = breadth_first_order(rates, start)
    place = np.empty(rates.shape[0], int)
    place[order] = np.arange(len(order))
    # The search holds a state in its queue from the turn of its parent until its own.
    return order, int((place[order[1:]] - place[parents[order[1:]]]).max(initial=1))


class Balance:
    """The long run of a chain with these `rates`, a CSR matrix with nothing on its diagonal."""

    def __init__(self, rates: Any) -> None:
        self.order, width = by_distance(rates)
        # A chain like a line or a sheet mixes slowly, but has factors that are nearly as sparse.
        is_flat, may_factor = width**2 <= 4 * len(self.order), width <= WIDEST_FRONT
        for direct in [True] if is_flat else [False, True][: 1 + may_factor]:
            guess = self.prepare(rates, direct)
            if guess[0] < 1e-6 and direct:  # what is left of an unlikely start would hide the tail
                guess = self.inverse.spread(int(guess.argmax()))
            elif guess[0] < 1e-6:
                self.order, _ = by_distance(rates, self.order[guess.argmax()])
                guess = self.prepare(rates, direct)
            if (error := self.solve(guess, 12 if may_factor else 100)) <= PROMISED:
                break
        self.is_proven = error <= PROMISED
        self.times = np.empty(len(self.order))  # in proportion to the probabilities
        self.times[self.order] = self.flow / self.leaving

    def prepare(self, rates: Any, direct: bool) -> np.ndarray:
        """Put the chances of the jumps in `order`, and give a first guess at the flows."""
        self.exact = rates[self.order][:, self.order].astype(np.longdouble)
        self.leaving = self.exact @ np.ones(len(self.order), np.longdouble)
        self.exact.data /= np.repeat(self.leaving, np.diff(self.exact.indptr))
        self.jumps = self.exact.astype(float)
        self.inverse = Preconditioner(self.jumps, direct)
        return self.inverse.spread(0)

    def check(self) -> None:
        if not self.is_proven:
            warn_inexact("this large chain mixes so slowly that 9 digits cannot be proven")

    def solve(self, y: np.ndarray, rounds: int) -> float:
        """Refine the flows y, and give the bound on their relative error."""
        self.flow, slowness, last = y.astype(np.longdouble), 0.0, np.inf
        for _ in range(rounds):
            scale = np.maximum(self.flow.astype(float), TINY_FLOW)
            residual = ((self.exact.T @ self.flow - self.flow) / scale).astype(float)
            worst = max(abs(residual).max(), 2 * float(np.finfo(np.longdouble).eps))
            if worst < 1e-6 and not slowness:
                slowness = self.slowness(scale, rounds)
            goal = min(1e-13, PROMISED / (4 * slowness or 1))
            if worst <= goal or last / 2 < worst < 1e-15 or slowness == np.inf:
                break
            step = self.correction(
                residual, scale, max(goal / worst / 10, 1e-9 if slowness else 1e-7)
            )
            flow, last = np.maximum(self.flow + step, self.flow / 100), worst
            if worst > 0.1:
                flow = self.inverse.swept(flow.astype(float)).astype(np.longdouble)
            self.flow = flow / flow.max()
        return 2 * worst * (slowness or np.inf)

    def correction(self, residual: np.ndarray, scale: np.ndarray, goal: float) -> np.ndarray:
        """A z with z - zP = scale*residual."""

        def apply(v: np.ndarray) -> np.ndarray:
            z = self.inverse.forward(scale * v)
            return (z - self.jumps.T @ z) / scale

        return self.inverse.forward(scale * krylov(apply, residual, goal))

    def slowness(self, scale: np.ndarray, rounds: int) -> float:
        """The greatest z/y of the proof: about the jumps to reach the busiest state."""
        root, z, wanted = scale.argmax(), 0 * self.flow, np.ones(len(scale))
        wanted[root] -= scale.sum() / scale[root]
        for _ in range(rounds):
            found = ((z - self.exact.T @ z) / scale).astype(float)
            if (least := np.delete(found, root).min()) > 0.2:
                return float(abs(z / scale)[scale > 1e20 * TINY_FLOW].max() / least) + 1
            missing = wanted - found
            missing[root] -= missing @ scale / scale[root]
            goal = min(0.1, 0.01 * np.sqrt(len(scale)) / np.linalg.norm(missing))
            z += self.correction(missing, scale, goal)
            z -= z[root] / self.flow[root] * self.flow
        return np.inf

    def potential(self, reward: np.ndarray, rarest: float) -> np.ndarray:
        """How much more is earned from each state than from the busiest, for a reward of mean 0.

        This is the adjoint solution. Each equation is held against the size of its own terms,
        unless its state is visited too seldom to matter even to the `rarest` share of the flow.
        """
        wanted, flow = reward[self.order] / self.leaving, self.flow.astype(float)
        root, h = flow.argmax(), self.inverse.backward(wanted.astype(float)).astype(np.longdouble)

        def apply(v: np.ndarray) -> np.ndarray:
            z = self.inverse.backward(scale * v)
            return (z - self.jumps @ z) / scale

        last, slack = np.inf, rarest * float(flow @ abs(wanted)) / np.maximum(flow, TINY_FLOW)
        for _ in range(40):
            h -= h[root]
            size = abs(h).astype(float)
            scale = abs(wanted).astype(float) + size + self.jumps @ size + slack + TINY_FLOW
            residual = (wanted - h + self.exact @ h).astype(float)
            residual[root] -= flow @ residual / flow[root]  # its equation follows from the others
            scale[root] += flow @ size / flow[root]
            worst = abs(residual / scale).max()
            if worst <= 1e-13 or last / 2 < worst < 1e-12:
                break
            last, step = worst, krylov(apply, residual / scale, max(1e-14 / worst, 1e-12))
            h += self.inverse.backward(scale * step)
        else:
            warn_inexact("this large chain mixes so slowly that a derivative did not settle")
        found = np.empty(len(h), h.dtype)
        found[self.order] = h
        return found
