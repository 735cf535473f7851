# The genetic local search of the paper, as it stands there.
defaults: [gls_paper_schema, _self_]
