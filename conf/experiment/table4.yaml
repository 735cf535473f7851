# @package _global_
# The paper's Table 4: butterflies.
reference: paper
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      +instance: >-
        bf3, bf4, bf5, bf6, bf7, bf8
      algorithm: rh, tba, gls_paper, gls_paper_rh, gls
