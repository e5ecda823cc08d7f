"""The parts of a problem that share no row, and so can be solved apart."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from gencosim.market.arrays import Ints
from gencosim.strategies.milp.problem import Problem


class Parts:
    """Numbered from 0. The constant is in none, and nor are rows that hold no column."""

    def __init__(self, problem: Problem) -> None:
        matrix, size = problem.rows.matrix, problem.size
        tied = [cut.cols for cut in problem.cuts] + [guess.cols for guess in problem.guesses]
        ends = matrix.nnz + np.cumsum([cols.size for cols in tied], dtype=np.int64)
        # A graph whose nodes are the columns, then the rows, then the cuts and guesses.
        starts = np.concatenate([np.zeros(size, np.int64), matrix.indptr, ends])
        cols = np.concatenate([matrix.indices, *tied])
        graph = csr_array((np.ones(cols.size), cols, starts), shape=(starts.size - 1,) * 2)
        labels = connected_components(graph, directed=False)[1]
        own = np.unique(labels[1:size])
        numbers = np.full(labels.max() + 1, own.size)
        numbers[own] = np.arange(own.size)
        self.problem, self.count = problem, own.size
        self.of: Ints = numbers[labels[:size]]
        """The part of each column."""
        self._cols = self._grouped(self.of)
        self._rows = self._grouped(numbers[labels[size : size + matrix.shape[0]]])
        self.sizes = np.diff(self._cols[1])

    def _grouped(self, numbers: Ints) -> tuple[Ints, Ints]:
        order = np.argsort(numbers, kind="stable")
        return order, np.searchsorted(numbers[order], np.arange(self.count + 1))

    def together(self, numbers: Ints) -> tuple[Ints, Problem]:
        """Some parts' columns, after the constant, and the problem that they make."""
        cols, rows = (
            np.sort(np.concatenate([order[starts[n] : starts[n + 1]] for n in numbers]))
            for order, starts in (self._cols, self._rows)
        )
        cols = np.append(0, cols)
        return cols, self.problem.part(cols, rows)

    def batches(self, columns: int) -> list[Ints]:
        """The parts' numbers, in runs of about so many columns. A larger part is alone."""
        large = self.sizes >= columns
        small = np.flatnonzero(~large)
        runs = np.split(small, np.flatnonzero(np.diff(self.sizes[small].cumsum() // columns)) + 1)
        return [*(run for run in runs if run.size), *np.flatnonzero(large)[:, None]]
