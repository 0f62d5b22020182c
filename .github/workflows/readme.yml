# Runs the README's two commands, as a user would, on each of the three systems.
name: Install and test

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  readme:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
        python: ["3.11", "3.13"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    defaults:
      run:
        shell: bash
    env:
      BIN: ${{ matrix.os == 'windows-latest' && '.venv/Scripts' || '.venv/bin' }}
      # Kernels that fall back to plain Python are a failure here, and not only slow.
      PYTHONWARNINGS: "error:no machine code"
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - name: Install, and check the papers
        run: python -m venv .venv && $BIN/pip install . && $BIN/contlab verify --out results
      - name: Test
        run: $BIN/pip install ".[test]" && $BIN/pytest -n auto
