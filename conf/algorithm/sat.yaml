# A SAT solver on shorter and shorter horizons.
defaults: [sat_schema, _self_]
