# Enough to launch `snakemake --sdm conda`. Snakemake is published on bioconda.
name: fadetree
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python=3.11
  - conda>=24.7.1
  - filelock=4.7.0
  - numpy=2.4.6
  - pydantic=2.14.4
  - pygments=2.21.0
  - snakemake-minimal=9.27.2
