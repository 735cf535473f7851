# A file of links or positions: path, range, format, encoding, sheet.
defaults: [file_schema, _self_]
