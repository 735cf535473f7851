# A core of hubs with many leaves each: hubs, leaves, seed.
defaults: [hubs_schema, _self_]
