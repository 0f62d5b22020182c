"""Every public name has a contract in its docstring, and the examples there run."""

import doctest
import inspect

import pytest

import contlab
import contlab.plugin

PUBLIC = {
    name: public
    for module in (contlab, contlab.plugin)
    for name in module.__all__
    if getattr(public := getattr(module, name), "__module__", "").startswith("contlab")
}


@pytest.mark.parametrize("name", PUBLIC)
def test_each_argument_is_described(name):
    public = PUBLIC[name]
    is_exception = inspect.isclass(public) and issubclass(public, Exception)
    words = inspect.getdoc(public).replace(",", " ").replace("*", " ").split()
    arguments = () if is_exception else inspect.signature(public).parameters
    assert words and [argument for argument in arguments if argument not in words] == []


@pytest.mark.parametrize("name", PUBLIC)
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner()
    for example in doctest.DocTestFinder().find(PUBLIC[name], name):
        runner.run(example)
    assert runner.failures == 0
