# For GitHub Actions: copy to .github/workflows/circuits.yml, in a repository that has the Makefile at its root
# and a checkout or submodule of qspc in vendor/qspc.
name: circuits
on: [push, pull_request]
permissions:
  contents: read
jobs:
  circuits:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
        with:
          submodules: true
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - name: Install
        run: pip install ./vendor/qspc
      - name: Compile, and fail if a two-qubit count is above its limit
        run: make -j 2 --keep-going
      - name: Check the files against the vectors
        run: make -j 2 check
      - name: Publish
        uses: actions/upload-artifact@v4
        with:
          name: circuits
          path: |
            *.qasm
            *.json
          if-no-files-found: error
