# A random tree with further random links: nodes, degree, seed.
defaults: [sparse_schema, _self_]
