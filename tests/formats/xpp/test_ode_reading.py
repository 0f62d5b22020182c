"""Reading .ode files. The expected right-hand sides are those of XPPAUT 6.11b."""

import math
import random
import re

import pytest

import contlab
from contlab.cli import main
from contlab.formats.xpp import read_ode
from contlab.model.expression import evaluate
from contlab.model.model import right_sides
from contlab.support.errors import InputError

SIR = """\
# A model with births, at 5 µg
par beta=0.5, gamma=1e-1 mu=.02
number n=2
!R0=beta/(gamma+mu)
force(x)=if(x>=0)then(Beta*X)else(0)
new=force(i)*s
S'=mu-new-mu*S
dI/dt=new-(gamma+mu)*I
init S=0.4
i(0)=-0.2
aux share=I/n
set mild {beta=0.2,total=10}
@ total=100
done
"""


@pytest.fixture
def read(tmp_path):
    def read(text):
        path = tmp_path / "model.ode"
        path.write_bytes(text.encode() if isinstance(text, str) else text)
        return read_ode(path)

    return read


def rates(model):
    values = {**model.parameters, **model.start, "t": 0.0}
    return [evaluate(tree, values) for tree in right_sides(model)]


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("2^3^2", 64),
        ("2**3**2", 64),
        ("-2^2", -4),
        ("(-2)^2", 4),
        ("2*3<4", 2),
        ("3-1>1", 3),
        ("-2<1", 0),
        ("3<2^2", 0),
        ("1<2<3", 1),
        ("1<=1", 1),
        ("2==2", 1),
        ("1|0&0", 1),
        ("1&2*3", 3),
        ("1|0+1", 2),
        ("-1&0+2", 2),
        ("not(0)*3", 3),
        ("not(1)<2", 0),
        ("heav(0)", 1),
        ("sign(0)", 0),
        ("sign(-3)", -1),
        ("LOG(2)", 0.69314718),
        ("ln(2)", 0.69314718),
        ("log10(1000)", 3),
        ("asin(1)+acos(-.5)", 3.6651914),
        ("if(-1)then(2)else(3)", 2),
        ("2*if(0)then(2)else(3)*5", 30),
        ("if(x>0)then(ln(x))else(7)", 7),
    ],
)
def test_formulas_mean_what_they_do_in_xppaut(read, formula, value):
    assert rates(read(f"x'={formula}")) == [pytest.approx(value, rel=1e-7)]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("p = 3\nx'=p", [3]),
        ("p a,b=2\nx'=a+b", [2]),
        ("par a=1,\\\nb=2\nx'=a+b", [3]),
        ("x'=1\n# comment \\\ny'=2", [1]),
        ("x'=1\nd=2\ny'=d\nd\nz'=3", [1, 2]),
        ("x'=1\nhello world\n% remark\n\" remark\nb x-x'\ny'=2", [1, 2]),
        ("x'=b\nb=2", [2]),
        ("!b=c*2\n!c=a\npar a=2\nx'=b", [4]),
        ("par a=1\nf(a)=g(2)\ng(x)=a*x\nx'=f(5)", [2]),
        ("f(t,pi)=t*pi\nx'=f(3,2)", [6]),
        ("par ifpos=2\nx'=if(x<1)then(IFPOS)else(0)", [2]),
        ("x[1..2]'=[j-3]^2", [-4, -1]),
        ("x0=5\nx[1..2]'=x[j-1]+[j*3]\ninit x[1..2]=1", [8, 7]),
        ("%[1..2]\nx[j]'=[j]\ny[j]'=3\n%", [1, 3, 2, 3]),
        ("x'=x\ninit x=1/4", [1]),
        ("x'=1\nunused=ran(1)\naux shown=unused", [1]),
    ],
)
def test_statements_mean_what_they_do_in_xppaut(read, text, values):
    assert rates(read(text)) == values


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("x[1..2](0)=[j]/4", [0.25, 0.5, 0]),
        ("X[1..2](0) = -[j] / 4", [-0.25, -0.5, 0]),
        ("x[1..2](0)=a*[j]\npar a=3", [3, 6, 0]),
        ("x[1..2](0)=f([j])\nf(u)=u^2+b\n!b=2*a\npar a=3", [7, 10, 0]),
        ("x[1..2](0)=n+t\nnumber n=5", [5, 5, 0]),
        ("x[1..2](0)=2^3^2+heav(0)", [65, 65, 0]),
        ("x[1..2](0)=5\ninit x1=7", [5, 5, 0]),
        ("x[1..2](0)=x3+1\ninit x3=7", [8, 8, 7]),
        ("x[1..2](0)=1\nx[3..3](0)=x1+1", [1, 1, 2]),
        ("init x[1..2]=1/4", [1, 1, 0]),
        ("%[1..2]\nx[j](0)=[j]/4\n%", [1, 2, 0]),
        ("x1(0)=1/4", [1, 0, 0]),
    ],
)
def test_only_the_start_values_of_arrays_are_formulas(read, text, values):
    assert [*read(f"x[1..3]'=-x[j]\n{text}").start.values()] == values


def test_a_random_start_is_no_start(read):
    model = read("x[1..4]'=-x[j]\nx[1..2](0)=1+ran(1)\nx[3..3](0)=2*x1\ninit x4=3")
    assert model.start == {"x4": 3}


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("q+1", "needs 'q', which XPPAUT takes as 0"),
        ("f(1)", "needs 'q', which XPPAUT takes as 0"),
        ("g(1)", "needs 'g' of line 5"),
        ("1/([j]-1)", "'x1' is not a finite"),
        ("zz", "'zz' is not defined"),
        ("0,5", "decimals take a point"),
    ],
)
def test_a_start_formula_that_cannot_be_evaluated_is_refused(read, formula, cause):
    with pytest.raises(InputError, match=f"line 2: .*{cause}"):
        read(f"x[1..2]'=q\nx[1..2](0)={formula}\nq=5\nf(u)=u*q\ng(u)=besselj(0,u)")


def test_names_keep_the_spelling_of_their_definition(read):
    model = read(SIR)
    assert model.parameters == {"beta": 0.5, "gamma": 0.1, "mu": 0.02}
    assert model.start == {"S": 0.4, "I": -0.2}
    assert set(model.functions) == {"n", "R0", "force(x)", "new", "share"}
    assert model.parameter_sets == {"mild": {"beta": 0.2}}
    assert rates(model) == pytest.approx([0.012, 0.024])


@pytest.mark.parametrize(
    ("text", "kind"),
    [("x(t+1)=x", "map"), ("x'=x\n@ METHOD=Disc", "map"), ("x'=x\n@ meth=rk,dt=1", "ode")],
)
def test_maps(read, text, kind):
    assert read(text).kind == kind


@pytest.mark.parametrize(
    "saved",
    [
        *(SIR.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252", "cp1253")),
        SIR.replace("\n", "\r\n"),
        SIR.replace(" ", "\xa0"),
        SIR.replace(" ", "\t"),
        SIR.replace("-", "−"),
        SIR.replace("-", "–").replace("'", "’").encode("cp1252"),
    ],
    ids=range(10),
)
def test_files_as_people_save_them(read, saved):
    assert read(saved) == read(SIR)


def test_greek_letters_keep_their_case(read):
    assert rates(read("par δ=2,Δ=3\nx'=δ-Δ")) == [-1]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("wiener w", "noise"),
        ("y'=normal(0,1)", "noise"),
        ("y'=delay(x,1)", "delays"),
        ("table w % 3 0 2 t", "tables"),
        ("global 1 x {x=0}", "events"),
        ("y(t)=int{exp(-t)#x}", "integral"),
        ("0=x-1", "algebraic"),
        ("markov z 2", "Markov"),
        ("export {x} {y}", "external code"),
        ("#include more.ode", "included"),
        ("y'=mod(t,2)", "jumps (mod)"),
        ("par a=1/4", "XPPAUT reads 1/4 as 1"),
        ("par a= 2", "XPPAUT reads 0"),
        ("par a=0,5", "decimals take a point"),
        ("y'=0,5*y", "decimals take a point"),
        ("y'=2y", "'*' is missing"),
        ("y'=“x”", "quotation mark"),
        ("y'=betta\npar beta=1", "did you mean 'beta'"),
        ("par X=1", "XPPAUT ignores case"),
        ("par T=1", "time"),
        ("init y=1", "not a state"),
        ("+x", "backslash"),
        ("y'=2*not(x)", "miscomputes"),
        ("y'=2^not(x)", "miscomputes"),
        ("a=f(1)\nb=x\nf(u)=b*u\ny'=a", "stale"),
        ("!a=x\ny'=a", "freeze"),
        ("f(u)=f(u)", "through itself"),
        ("y[1..2]'=[2*j]", "subscript"),
        ("%[1..2]\ny[j]'=1", "closes"),
        ("y[1..999999999]'=1", "limit"),
        ("y'=" + "(" * 5000 + "1" + ")" * 5000, "nested"),
        ("y'=9" + "^9" * 5000, "nested"),
        ("y'=" + "sign(" * 40 + "x" + ")" * 40, "terms"),
        ("par a=" + "1" * 200_000 + "x", "beyond the range"),
        ("y'=__import__('os')", "found"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals_name_the_line_and_the_cause(read, line, cause):
    with pytest.raises(InputError, match=rf"model\.ode, line 2: .*{re.escape(cause)}"):
        read(f"x'=1\n{line}\n")


def test_a_name_in_a_code_page_is_not_guessed(read):
    with pytest.raises(InputError, match=r"line 1: .*UTF-8"):
        read("par β=1\nx'=β".encode("cp1253"))


def test_damaged_files_load_or_are_refused(read):
    rng = random.Random(7)
    pieces = [*"()[]%\\\n='!#,^-&@{²β ", "[1..3]", "[j]", "if", "not", "1e999", "\n#contlab "]
    refused = []
    for _ in range(400):
        cut = rng.randrange(len(SIR))
        try:
            assert read(SIR[:cut] + rng.choice(pieces) + SIR[cut + rng.randrange(3) :]).states
        except InputError as error:
            refused.append(str(error))
    assert 100 < len(refused) < 400
    assert all(re.search(r"model\.ode(, line \d+|: there is no equation)", m) for m in refused)


def test_a_file_is_shown_and_traced(tmp_path, capsys):
    path = tmp_path / "brusselator.ode"
    path.write_text("par a=2,b=3\nx'=a-(b+1)*x+x^2*y\ny'=b*X-x^2*y\ninit x=2,y=1.5\n")
    assert main(["show", str(path)]) == 0
    assert "b*x - x^2*y" in capsys.readouterr().out
    (hopf,) = contlab.trace(contlab.load(path), vary={"b": (1, 8)}).points
    assert hopf.type == "H"
    assert math.isclose(hopf.parameters["b"], 1 + 2**2, rel_tol=1e-8)
