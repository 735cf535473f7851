# The de Bruijn graph of dimension d.
defaults: [de_bruijn_schema, _self_]
