format: jb-book
root: book/index
parts:
  - caption: Use the library
    chapters:
      - file: notebooks/00_your_own_problem
      - file: book/solving
      - file: book/recipes
      - file: book/studies
  - caption: Findings
    chapters:
      - file: book/claims
      - file: book/errata
  - caption: The paper
    numbered: 1
    chapters:
      - file: notebooks/01_model
      - file: notebooks/02_classical_schemes
      - file: notebooks/03_lri_derivation
      - file: notebooks/04_convergence_theorem
      - file: notebooks/05_random_potentials
      - file: notebooks/06_lattice
      - file: notebooks/07_example1
      - file: notebooks/08_example2
      - file: notebooks/09_example3
      - file: notebooks/10_fourier_decay
      - file: notebooks/11_localization
  - caption: Beyond the paper (our own work)
    numbered: 1
    chapters:
      - file: notebooks/12_sharper_lri
      - file: notebooks/13_coarsening
      - file: notebooks/14_choosing_a_scheme
      - file: notebooks/15_localization_measured
      - file: notebooks/16_white_noise
      - file: notebooks/17_anderson_localization
      - file: notebooks/18_long_line
      - file: notebooks/19_mechanism
      - file: notebooks/20_rough_potentials
      - file: book/conclusion
  - caption: Reference
    chapters:
      - file: book/notation
      - file: book/reproducing
      - file: book/performance
      - file: book/api
      - file: book/formats
      - file: book/contributing
      - file: book/bibliography
