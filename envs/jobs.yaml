# Where every job runs under `--sdm conda`. The pins are those of requirements.txt.
# fadetree itself is not listed: workflow/run_job.py loads the copy beside the workflow.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - clarabel=0.11.1
  - cvxpy=1.9.4
  - filelock=4.7.0
  - h5py=3.16.0
  - matplotlib-base=3.11.2
  - numba=0.68.1
  - numpy=2.4.6
  - openpyxl=3.1.5
  - osqp=1.1.3
  - pandas=3.1.2
  - pyarrow=26.0.1
  - pydantic=2.14.4
  - pyyaml=6.0.5
  - scipy=1.17.1
  - threadpoolctl=3.8.0
  - pip
  - pip:
      - daqp==0.11.0
