# @package _global_
# The paper's Table 1: IP1 and IP2 on interconnection networks.
reference: paper
time_limit: 1000
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      +instance: >-
        ccc3, ccc4, se3, se4, se5, bf3, bf4
      algorithm: ip1, ip2
