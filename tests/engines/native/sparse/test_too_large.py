"""A model that outgrows the sparse spectrum keeps what was computed, and says why it stopped."""

import pytest

from contlab import Model, trace
from contlab.engines.native.sparse import TooManyStates
from contlab.engines.native.sparse.spectrum import SparseSpectrum


def test_a_branch_ends_where_its_stability_cannot_be_decided(monkeypatch, cells=700):
    def u(i):
        return f"u{i}" if 0 <= i < cells else "0"

    equations = {u(i): f"{u(i - 1)} + {u(i + 1)} - (2 + p)*{u(i)} + p" for i in range(cells)}
    model = Model(equations=equations, parameters={"p": 1}, start=dict.fromkeys(equations, 1))
    leading = SparseSpectrum.leading

    def limited(spectrum, values, sizes):
        if values.min() < -4:
            raise TooManyStates("stability cannot be decided")
        return leading(spectrum, values, sizes)

    monkeypatch.setattr(SparseSpectrum, "leading", limited)
    diagram = trace(model, {"p": (1, 50)})
    (branch,) = diagram.branches
    assert not diagram.complete and len(branch) > 2
    assert any("stability cannot be decided" in reason for reason in branch.reasons)
    assert branch.parameters["p"].max() == pytest.approx(2)
