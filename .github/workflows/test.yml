name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  # Every test, on the system whose packages they name.
  debian:
    runs-on: ubuntu-latest
    container: debian:12
    steps:
      - run: apt-get update && apt-get install -y ca-certificates curl gcc git libicu72 make zlib1g-dev
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
      - uses: actions/setup-dotnet@v4
        with:
          global-json-file: global.json
      - run: git config --global --add safe.directory "$PWD"
      - run: .ci/run

  # The libraries' tests, the README's commands, the Native AOT program and the wheel.
  native:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { system: windows-latest, isa: x86-64-v3 }
          - { system: macos-latest, isa: baseline }
          - { system: ubuntu-24.04-arm, isa: baseline }
    runs-on: ${{ matrix.system }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-dotnet@v4
        with:
          global-json-file: global.json
      - run: dotnet test tests/CvMpFast.Tests --filter "Category!=Release&System!=Linux"
      - run: dotnet run --project src/CvMpFast.Cli -c Release -- demo
      - run: dotnet build src/CvMpFast.Cli -c Release -t:Install -p:InstallTo=artifacts/tool
      - run: artifacts/tool/cvmp demo --output artifacts/tool-demo
      - run: dotnet publish src/CvMpFast.Cli --use-current-runtime -p:Isa=${{ matrix.isa }} -o artifacts/native
      - run: artifacts/native/cvmp demo --output artifacts/native-demo
      - if: runner.os != 'Windows'
        uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - if: runner.os != 'Windows'
        run: python -m pip install ./native/python && python native/examples/fit.py
