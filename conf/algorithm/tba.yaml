# The Tree Based Algorithm.
defaults: [tba_schema, _self_]
