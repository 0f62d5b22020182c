"""What the tests of awkward branches share."""

import pytest


def assert_points(diagram, expected, rel=1e-9, warnings=0):
    found = sorted((point.type, next(iter(point.parameters.values()))) for point in diagram.points)
    assert [kind for kind, _ in found] == [kind for kind, _ in sorted(expected)], diagram
    wanted = [value for _, value in sorted(expected)]
    assert [value for _, value in found] == pytest.approx(wanted, rel=rel, abs=1e-13)
    assert diagram.complete, diagram
    assert len(diagram.warnings) == warnings, diagram


def ends(diagram):
    return sorted(end for branch in diagram.branches for end in branch.ends)
