# Cube-connected cycles of dimension d.
defaults: [ccc_schema, _self_]
