# The shuffle-exchange graph of dimension d.
defaults: [shuffle_exchange_schema, _self_]
