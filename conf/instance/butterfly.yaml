# The wrapped butterfly of dimension d.
defaults: [butterfly_schema, _self_]
