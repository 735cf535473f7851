# The Round Heuristic.
defaults: [rh_schema, _self_]
