# @package _global_
# The paper's Table 5: shuffle-exchange graphs.
reference: paper
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      +instance: >-
        se3, se4, se5, se6, se7, se8
      algorithm: rh, tba, gls_paper, gls_paper_rh, gls
