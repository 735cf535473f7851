# @package _global_
# The paper's Table 8: Transit-Stub graphs.
# Its graphs were never published, so these are drawn anew from the model at the same sizes.
reference: paper
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      +instance: >-
        transit_stub_100_287, transit_stub_100_261, transit_stub_100_267, transit_stub_100_273,
        transit_stub_100_275, transit_stub_600_1004, transit_stub_600_1208, transit_stub_600_1250,
        transit_stub_600_1234, transit_stub_600_1235, transit_stub_1020_2533,
        transit_stub_1020_3366, transit_stub_1020_3515, transit_stub_1020_2563,
        transit_stub_1020_2550
      algorithm: rh, tba, gls_paper, gls_paper_rh, gls
