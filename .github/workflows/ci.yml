# This workflow has not been run on GitHub; .ci/run itself is what has been run.
name: CI
on: [push, pull_request]
permissions:
  contents: read
jobs:
  ci:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    container:
      image: debian:12
      options: --privileged # the tests make network namespaces and loop devices
    steps:
      - run: apt-get update && apt-get install -y --no-install-recommends ca-certificates git make
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # make compat builds the earlier releases
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - run: .ci/run
