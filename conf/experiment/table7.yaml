# @package _global_
# The paper's Table 7: top-down Waxman graphs.
# Its graphs were never published, so these are drawn anew from the model at the same sizes.
reference: paper
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      +instance: >-
        waxman_100_208, waxman_100_307, waxman_100_407
      algorithm: rh, tba, gls_paper, gls_paper_rh, gls
