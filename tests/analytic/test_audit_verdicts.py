"""How a finding's printed, analytic and numeric values become a verdict."""

import math

import pytest

from contlab.analytic.audit import Audit, Erratum, Finding, audited
from contlab.model.model import Model
from contlab.proof.claims import OfParameters

RECORDED = Erratum(where="eq. 2", printed="x = 3", corrected="x = 2")
UNRECORDED = Erratum(where="eq. 9", printed="x = 4", corrected="x = 2")


def claim(**fields):
    basis = "observed" if "observed" in fields else "analytic"
    given = {basis: 2.0, "numeric": {"continuation": fields.get(basis, 2.0)}, **fields}
    finding = Finding(statement="a threshold", where="eq. 2", quantity="x", **given)
    audit = Audit(source="", citation="Doe 2000", errata=(RECORDED,), findings=lambda: [finding])
    (only,) = audited("doe-2000", audit, prove=True)
    return only


def test_a_claim_cites_the_paper_and_keeps_all_three_values():
    found = claim(printed="2.0", numeric={"continuation": 2 + 2e-10})
    assert (found.study, found.source, found.parameter) == ("doe-2000", "Doe 2000, eq. 2", "x")
    assert (found.printed, found.analytic, found.numeric["continuation"]) == (2, 2, 2 + 2e-10)
    assert found.error["continuation"] == pytest.approx(1e-10, rel=1e-4)
    assert found.verdict == "agrees"


def test_a_recorded_erratum_keeps_both_forms_and_does_not_fail():
    found = claim(printed=3.0, erratum=RECORDED)
    assert (found.verdict, found.printed_form, found.corrected_form) == (
        "erratum",
        "x = 3",
        "x = 2",
    )
    assert not found.failed


@pytest.mark.parametrize("erratum", [None, UNRECORDED])
@pytest.mark.parametrize("printed", [4.0, "4"])
def test_a_wrong_print_fails_unless_its_erratum_is_recorded(printed, erratum):
    found = claim(printed=printed, erratum=erratum)
    assert (found.verdict, found.failed, found.printed_form) == ("disagrees", True, "")


@pytest.mark.parametrize("printed", [2.004, "2.00", "2", None])
def test_an_erratum_whose_print_turns_out_right_fails(printed):
    assert claim(analytic=2.004, printed=printed, erratum=RECORDED).verdict == "disagrees"


@pytest.mark.parametrize(
    ("numeric", "verdict"),
    [
        ({}, "missed"),
        ({"continuation": None}, "missed"),
        ({"continuation": 2.0, "simulation": None}, "missed"),
        ({"continuation": 3.0}, "disagrees"),
        ({"continuation": 2.0, "simulation": 2.00001}, "disagrees"),
        ({"continuation": math.nan}, "disagrees"),
        ({"continuation": math.inf}, "disagrees"),
    ],
)
@pytest.mark.parametrize("rest", [{}, {"printed": 3.0, "erratum": RECORDED}])
def test_every_method_must_bear_out_the_analytic_value(numeric, verdict, rest):
    assert claim(numeric=numeric, **rest).verdict == verdict


@pytest.mark.parametrize(
    ("analytic", "printed", "verdict"),
    [
        (49.3654, "49.37", "agrees"),
        (49.3654, "49.36", "agrees"),  # truncated
        (49.3654, "49.35", "disagrees"),
        (49.3654, "49.38", "disagrees"),
        (49.3654, "49.360", "disagrees"),  # a trailing zero is a digit
        (49.3654, 49.37, "disagrees"),  # a formula's value has no last digit
        (-49.3654, "-49.36", "agrees"),
        (-49.3654, "49.37", "disagrees"),
        (2.146e-4, "2.15e-4", "agrees"),
        (0.7, "0.6", "disagrees"),  # though the nearest float is 0.6999...
        (-0.09, "0.0", "agrees"),
        (-0.1, "0.0", "disagrees"),
    ],
)
def test_a_printed_number_is_held_to_its_last_digit(analytic, printed, verdict):
    assert claim(analytic=analytic, printed=printed).verdict == verdict


def proved(value):
    return OfParameters(Model(equations={"x": "c - x"}, parameters={"c": value}), "c")


@pytest.mark.parametrize(
    ("printed", "wrong"),
    [("257", False), ("258", False), ("257.9", False), ("256", True), ("257.0", True)],
)
def test_the_record_of_errata_does_not_change_whether_a_number_is_wrong(printed, wrong):
    fields = {"analytic": 257.95, "printed": printed, "provable": proved(257.95)}
    unlisted, listed = claim(**fields), claim(**fields, erratum=RECORDED)
    assert unlisted.provably_wrong is listed.provably_wrong is wrong
    assert unlisted.verdict == ("disagrees" if wrong else "agrees")
    assert listed.verdict == ("erratum" if wrong else "disagrees")


@pytest.mark.parametrize("erratum", [None, RECORDED])
@pytest.mark.parametrize("printed", ["1", "2", 1.0])
def test_an_approximate_number_is_a_remark_and_never_wrong(printed, erratum):
    found = claim(printed=printed, approximate="near 1", erratum=erratum, provable=proved(2))
    assert (found.verdict, found.failed, found.provably_wrong) == ("remark", False, None)
    assert (found.printed_form, found.enclosure) == ("", pytest.approx((2, 2)))
    assert found.statement == 'a threshold; the paper says "near 1"'


def test_a_remark_does_not_excuse_the_computation():
    assert claim(approximate="near 1", numeric={"continuation": 3.0}).verdict == "disagrees"


@pytest.mark.parametrize(
    ("fields", "verdict"),
    [
        ({}, "observed"),
        ({"printed": "2"}, "agrees"),
        ({"printed": 3.0, "erratum": RECORDED}, "erratum"),
        ({"numeric": {"simulation": 3.0}}, "disagrees"),
    ],
)
def test_a_value_read_off_a_run_is_not_analytic(fields, verdict):
    found = claim(observed=2.0, **fields)
    assert (found.analytic, found.observed, found.verdict) == (None, 2, verdict)
    assert "analytic" not in repr(found)


@pytest.mark.parametrize("fields", [{"analytic": None}, {"analytic": 2.0, "observed": 2.0}])
def test_a_finding_has_one_expected_value(fields):
    with pytest.raises(TypeError, match="either an analytic or an observed value"):
        claim(**fields)


@pytest.mark.parametrize(("numeric", "verdict"), [(1e-10, "agrees"), (1.0, "disagrees")])
def test_the_tolerance_is_absolute_at_zero(numeric, verdict):
    assert claim(analytic=0.0, numeric={"continuation": numeric}).verdict == verdict


def test_an_undefined_analytic_value_never_agrees():
    assert claim(analytic=math.nan, numeric={"continuation": 2.0}).failed
