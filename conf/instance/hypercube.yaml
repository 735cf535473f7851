# The hypercube of dimension d.
defaults: [hypercube_schema, _self_]
