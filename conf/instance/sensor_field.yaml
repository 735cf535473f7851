# Sensors strewn over a square: nodes, degree, seed.
defaults: [sensor_field_schema, _self_]
