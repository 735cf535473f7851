# The compact time-indexed model.
defaults: [ip_time_schema, _self_]
