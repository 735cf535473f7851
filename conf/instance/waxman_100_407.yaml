defaults: [waxman, _self_]
nodes: 100
links: 407
