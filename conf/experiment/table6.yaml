# @package _global_
# The paper's Table 6: Pure Random graphs.
# Its graphs were never published, so these are drawn anew from the model at the same sizes.
reference: paper
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      +instance: >-
        pure_random_10_29, pure_random_10_23, pure_random_25_35, pure_random_25_40,
        pure_random_25_47, pure_random_25_42, pure_random_100_277, pure_random_100_232,
        pure_random_100_233, pure_random_500_1497, pure_random_500_1259, pure_random_500_1529,
        pure_random_500_1529b, pure_random_500_1530, pure_random_1000_1028, pure_random_1000_2020,
        pure_random_1000_3027
      algorithm: rh, tba, gls_paper, gls_paper_rh, gls
