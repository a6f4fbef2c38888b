# The short form of the tests on each system and Python. The whole suite is in .ci/run.
name: Systems
on: [push, pull_request, workflow_dispatch]
permissions:
  contents: read

jobs:
  short:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
        python: ["3.11", "3.12", "3.13"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - run: python run.py analyze roof_truss --seed 1 --report truss.html
      - run: python run.py test -c tests/short.ini
