# Runs the check, then builds every package and tries it on its own system.
# A tag also drafts a release, if all of them pass.
name: Release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

env:
  PYTHON: "3.11"
  # The last of 3.11 for which python.org has an embeddable package.
  EMBEDDED_PYTHON: "3.11.9"
  PYTHONUTF8: "1"

jobs:
  check:
    name: Lint, types, import contracts and tests
    runs-on: ubuntu-24.04
    container: python:3.11-bookworm
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v5
      - name: Install fonts, and a reader for the reports' PDFs
        run: |
          apt-get update
          apt-get install -y --no-install-recommends fonts-dejavu-core poppler-utils
      # The public data sets are not here. The check ends by saying how many tests that skips.
      - run: python scripts/check.py

  build:
    name: Build for Linux and Windows
    needs: check
    runs-on: ubuntu-24.04
    # The Linux packages need a C library at least as new as the one they are built with.
    container: python:3.11-bookworm
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
      - name: The tag must be the version
        if: github.ref_type == 'tag'
        run: test "$GITHUB_REF_NAME" = "v$(python -c 'from episuite.core.version import VERSION; print(VERSION)')"
      - name: Install the tools, and Qt's system libraries
        run: |
          apt-get update
          apt-get install -y --no-install-recommends binutils xz-utils nsis gcc-mingw-w64-x86-64-win32 wine wine64
          EPISUITE_INSTALL_LIBRARIES=1 python -m episuite.cli.system_libraries
      - run: python packaging/build_linux.py
      - name: Fetch Python for Windows
        run: >-
          curl --fail --location --output python.zip
          "https://www.python.org/ftp/python/$EMBEDDED_PYTHON/python-$EMBEDDED_PYTHON-embed-amd64.zip"
      # Wine runs the Windows program, which compiles its own engines. Both builds need a processor with AVX2.
      - run: python packaging/build_windows.py python.zip
      - uses: actions/upload-artifact@v5
        with:
          name: packages-linux-windows
          path: dist/*
          if-no-files-found: error

  linux:
    name: Try the ${{ matrix.kind }} on Linux
    needs: build
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        kind: [deb, tar.xz]
    env:
      KIND: ${{ matrix.kind }}
    steps:
      - uses: actions/checkout@v5
      - uses: actions/download-artifact@v5
        with:
          name: packages-linux-windows
          path: dist
      - name: Install a virtual screen, and what any desktop has
        run: |
          sudo apt-get update
          sudo apt-get install -y xvfb xdotool imagemagick strace qemu-user desktop-file-utils fonts-dejavu-core
          sudo apt-get satisfy -y "$(dpkg-deb --field dist/*.deb Depends)"
      - run: sudo python3 packaging/smoke_linux.py dist/*."$KIND" --every-example --pictures screenshots
      - name: Try it on older processors
        if: matrix.kind == 'deb'
        run: |
          dpkg-deb --extract dist/*.deb unpacked
          python3 packaging/older_processors.py unpacked/opt/episuite/episuite
      - uses: actions/upload-artifact@v5
        if: ${{ !cancelled() }}
        with:
          name: screenshots-${{ matrix.kind }}
          path: screenshots

  windows:
    name: Try the installer on Windows
    needs: build
    runs-on: windows-2025
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ env.PYTHON }}
      - uses: actions/download-artifact@v5
        with:
          name: packages-linux-windows
          path: dist
      - run: python packaging/smoke_windows.py dist/*.exe
        shell: bash

  macos:
    name: Build and try on macOS
    needs: check
    runs-on: macos-15
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ env.PYTHON }}
      - run: python packaging/build_macos.py
      - run: python packaging/smoke_macos.py dist/*.dmg
      - uses: actions/upload-artifact@v5
        with:
          name: packages-macos
          path: dist/*
          if-no-files-found: error

  draft:
    name: Draft the release
    if: github.ref_type == 'tag'
    needs: [linux, windows, macos]
    runs-on: ubuntu-24.04
    timeout-minutes: 15
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v5
        with:
          pattern: packages-*
          merge-multiple: true
      - name: Attach the packages and their checksums
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
        run: |
          sha256sum -- *.deb *.tar.xz *.exe *.dmg > SHA256SUMS
          gh release create "$GITHUB_REF_NAME" --draft --verify-tag --generate-notes ./*
