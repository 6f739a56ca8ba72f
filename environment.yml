# For conda and Binder: conda env create -f environment.yml, from the top of the checkout.
name: dnls
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.lock
      - -e .
