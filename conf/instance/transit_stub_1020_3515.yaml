defaults: [transit_stub, _self_]
nodes: 1020
links: 3515
