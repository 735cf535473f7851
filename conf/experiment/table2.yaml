# @package _global_
# The paper's Table 2: IP1 and IP2 on Pure Random graphs.
# Its graphs were never published, so these are drawn anew from the model at the same sizes.
reference: paper
time_limit: 1000
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      +instance: >-
        pure_random_10_29, pure_random_10_26, pure_random_25_35, pure_random_25_40,
        pure_random_25_47, pure_random_40_64, pure_random_40_68, pure_random_40_70,
        pure_random_50_158, pure_random_50_127, pure_random_50_126, pure_random_100_232,
        pure_random_100_233, pure_random_100_367
      algorithm: ip1, ip2
