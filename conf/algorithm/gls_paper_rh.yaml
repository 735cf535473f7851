# The paper's genetic local search, with RH's tree in its first population.
defaults: [gls_paper, _self_]
heuristics: [rh]
