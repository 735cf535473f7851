defaults: [transit_stub, _self_]
nodes: 100
links: 275
