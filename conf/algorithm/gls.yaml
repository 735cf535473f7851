# Genetic local search on the smooth score, with provers beside it.
defaults: [gls_schema, _self_]
