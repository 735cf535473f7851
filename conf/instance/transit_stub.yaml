# GT-ITM Transit-Stub: nodes, links, seed.
defaults: [transit_stub_schema, _self_]
