name: Standalone program

on:
  workflow_dispatch:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  licences:
    runs-on: ubuntu-22.04
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python packaging/bootstrap.py licences
      - uses: actions/upload-artifact@v4
        with:
          name: licences
          path: build/licences

  bundle:
    needs: licences
    strategy:
      fail-fast: false
      matrix:
        # A Linux build runs only where the C library is as new as the builder's, so the oldest on offer.
        os: [ubuntu-22.04, windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - uses: actions/download-artifact@v4
        with:
          name: licences
          path: build/licences
      - name: Build, install and try on Windows
        if: runner.os == 'Windows'
        env:
          COTAIL_SIGN: ${{ secrets.COTAIL_SIGN }}
        shell: bash
        run: |
          choco install nsis --no-progress
          python packaging/bootstrap.py windows
      - name: Build and try
        if: runner.os != 'Windows'
        run: |
          python packaging/bootstrap.py bundle
          python packaging/bootstrap.py smoke
      - uses: actions/upload-artifact@v4
        with:
          name: cotail-${{ runner.os }}
          path: |
            dist/Cotail-*
            dist/windows/Cotail-*
          if-no-files-found: error
