# BRITE top-down Waxman: nodes, links, seed.
defaults: [waxman_schema, _self_]
