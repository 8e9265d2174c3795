# Untried: this workflow has never run on GitHub.
name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    # The shipped shaders are compared with what this release's shaderc gives.
    container:
      image: rust:1-bookworm
      options: --init
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - run: rustup component add rustfmt clippy
      - run: scripts/shaders --check
      - run: cargo fmt --all --check
      - run: rustfmt --check --edition 2024 benches/rasteriser/src/main.rs
      - run: cargo clippy --locked --workspace --all-targets -- --deny warnings
      - run: scripts/test

  build:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - run: rustup update stable
      - run: cargo build --release --locked -p nexsplat -p nexsplat-trainer
      - uses: actions/upload-artifact@v4
        with:
          name: nexsplat-${{ matrix.os }}
          if-no-files-found: error
          path: |
            target/release/nexsplat
            target/release/nexsplat.exe
            target/release/trainer
            target/release/trainer.exe
