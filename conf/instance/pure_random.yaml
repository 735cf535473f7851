# GT-ITM Pure Random: nodes, links, seed.
defaults: [pure_random_schema, _self_]
