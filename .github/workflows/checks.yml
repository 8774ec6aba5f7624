# The targets of .ci/run, side by side. Tests of the real trial are skipped, since it is not committed.
name: Checks

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  make:
    name: make ${{ matrix.target }}
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        include:
          - { target: lint }
          - { target: site }
          - { target: lint-workflow, micromamba: true }
          - { target: test, r: true }
          - { target: test-bounds }
          - { target: test-oldest, micromamba: true }
          - { target: test-r-current, micromamba: true }
          - { target: test-install, r: true }
    steps:
      - uses: actions/checkout@v5
        with:
          fetch-depth: 0 # the install checks clone the checkout
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - if: matrix.micromamba
        uses: mamba-org/setup-micromamba@v2
      - if: matrix.r
        run: sudo tools/setup-r
      - run: make ${{ matrix.target }}
