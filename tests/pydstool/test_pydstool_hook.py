import subprocess
import sys
import textwrap

import pytest

import contlab.pydstool  # noqa: F401
from contlab.pydstool.concrete_syntax import Tree


def run_strictly(script):
    command = [sys.executable, "-W", "error", "-c", textwrap.dedent(script)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def test_importing_the_package_only_installs_the_hook():
    run_strictly("""
        import importlib, sys, contlab
        finders = len(sys.meta_path)
        import contlab.pydstool
        importlib.reload(contlab.pydstool)
        assert len(sys.meta_path) == finders + 1
        assert "PyDSTool" not in sys.modules
    """)


def test_nothing_outside_pydstool_changes():
    run_strictly("""
        import builtins, pickle, sys, token, types, warnings
        import matplotlib.pyplot, numpy, scipy.integrate, scipy.optimize, scipy.special

        def snapshot():
            modules = (numpy, scipy, scipy.special, builtins, token)
            names = [
                {k: id(v) for k, v in vars(m).items() if not isinstance(v, types.ModuleType)}
                for m in modules
            ]
            return (
                names, list(sys.path), dict(token.tok_name), list(warnings.filters),
                numpy.geterr(), numpy.get_printoptions(), pickle.dumps(numpy.random.get_state()),
                repr(matplotlib.rcParams), sys.stdout,
            )

        before = snapshot()
        import contlab.pydstool
        import PyDSTool
        assert snapshot() == before

        from contlab.model.model import Model
        from contlab.engines.pycont.engine import trace
        from contlab.results.request import Request, Vary
        model = Model(equations={"x": "p + q*x - x^3"}, parameters={"p": 0, "q": 1})
        diagram = trace(Request(model, (Vary("p", -1, 1), Vary("q", 0.5, 2))))
        assert diagram.branches[-1].kind == "fold"
        assert snapshot() == before

        foreign = {"parser", "symbol", "defaults", "numpy.distutils"}
        native = {"numba", "contlab.engines.native", "contlab.engines.native.kernels"}
        assert not (foreign | native) & set(sys.modules)
    """)


def test_star_import_keeps_the_builtins():
    names = {}
    exec("from PyDSTool import *", names)
    assert eval("max(1, 2), min(1, 2), round(1.5)", names) == (2, 1, 2)
    assert names["Inf"] == float("inf")


@pytest.mark.parametrize(
    "text",
    [
        "-x^2",
        "x^a^b",
        "2*x**-a*b",
        "a - x^2/b + 1e-3",
        "(x + a)^(b - 1)",
        "max(x, a)^2 - -b",
    ],
)
def test_powers_are_converted_with_python_precedence(text):
    from PyDSTool import convertPowers

    values = {"x": 1.7, "a": 0.6, "b": 2.3}
    converted = convertPowers(text)
    assert "^" not in converted and "**" not in converted
    assert eval(converted, values) == pytest.approx(eval(text.replace("^", "**"), values))


@pytest.mark.parametrize("text", ["x +", "if(x, 1, 2)", "(x", "lambda*x"])
def test_the_parser_refuses_what_python_refuses(text):
    with pytest.raises(SyntaxError):
        Tree(text)


def test_symbolic_differentiation_works():
    from PyDSTool import Diff

    assert float(Diff("x**3 + 2*x", "x").eval(x=2).tonumeric()) == 14
