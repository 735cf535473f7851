# @package _global_
# The paper's Table 3: cube-connected cycles.
reference: paper
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      +instance: >-
        ccc3, ccc4, ccc5, ccc6, ccc7, ccc8
      algorithm: rh, tba, gls_paper, gls_paper_rh, gls
