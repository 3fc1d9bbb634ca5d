"""The equations of collocation in doubles: y = S f + r at the nodes and at the end, and f = A y + r'."""

import numpy as np

from ibpred.evaluation.frobenius import Blocks
from ibpred.evaluation.numerics.limbs import Array

_MOST_SWEEPS = 90
_MOST_SHIFT = 8
_STIFF = 128  # an entry of a diagonal block; such ones arise where its masters are nearly dependent


class RoughSolver:
    """Picard's iteration, in which stiff blocks are solved directly.

    `matrices` has A by node, row and column. Rows run through all copies of a system, columns through one.
    """

    def __init__(self, matrices: Array, integral: Array, blocks: Blocks) -> None:
        nodes, total, size = matrices.shape
        # The typical diagonal entry is solved for directly too, which leaves less to the iteration.
        diagonal = matrices[nodes // 2, range(total), np.arange(total) % size].real
        self._shift = float(np.clip((diagonal.min() + diagonal.max()) / 2, -_MOST_SHIFT, _MOST_SHIFT))
        matrices[:, range(total), np.arange(total) % size] -= self._shift
        self._growth = np.linalg.inv(np.eye(nodes + 1) - self._shift * np.pad(integral, ((0, 0), (0, 1))))
        self._integral = integral = self._growth @ integral
        self._matrices, self._inverses = matrices.reshape(-1, size, size), []
        largest = abs(self._matrices.view(float)).max(0).reshape(size, size, 2)
        for block in (x for x in blocks if len(x) > 1 and largest[np.ix_(x, x)].max() > _STIFF):
            for rows in np.arange(0, matrices.shape[1], size)[:, None] + block:
                integrated = np.einsum("mn,nij->minj", integral[:nodes], matrices[:, rows[:, None], block])
                count = nodes * len(block)
                self._inverses.append((rows, np.linalg.inv(np.eye(count) - integrated.reshape(count, count))))

    def correction(self, residual: Array, tolerance: float) -> Array | None:
        """y and f, from r and r'. None if the iteration does not settle."""
        nodes, before = self._integral.shape[1], np.inf
        y = first = (self._growth @ residual[: nodes + 1].view(float)).view(complex) + self._integrated(
            residual[nodes + 1 :]
        )
        for _ in range(_MOST_SWEEPS // 2):
            for _ in range(2):
                f = (self._matrices @ y[:nodes].reshape(len(self._matrices), -1, 1)).reshape(nodes, -1)
                former, y = y, first + self._integrated(f)
                for rows, inverse in self._inverses:
                    own = former[:nodes, rows]
                    y[:nodes, rows] = own + (inverse @ (y[:nodes, rows] - own).ravel()).reshape(own.shape)
            largest = abs(y.view(float)).max() or 1
            change = abs((y - former).view(float)).max() / largest
            if change < max(tolerance / largest, 2.0**-42) or before <= change < 2.0**-14:
                return np.concatenate([y, f + self._shift * y[:nodes] + residual[nodes + 1 :]])
            if not (before := change) < 1e12:
                break
        return None

    def _integrated(self, f: Array) -> Array:
        total: Array = self._integral @ f.view(float)
        return total.view(complex)
