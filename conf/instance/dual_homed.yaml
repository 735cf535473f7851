# A ring of hubs, and nodes that are linked to two each: nodes, hubs, seed.
defaults: [dual_homed_schema, _self_]
