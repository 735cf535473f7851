# Sensors along a narrow strip: nodes, degree, seed.
defaults: [corridor_schema, _self_]
